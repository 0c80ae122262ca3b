"""The plain margins of a grey picture."""

import numpy as np

from bot.matching.codes import Grey

type Box = tuple[int, int, int, int]  # left, top, right, bottom

_MAX_PLAIN_RANGE = 8  # grey levels


def inside_margins(grey: Grey) -> Box:
    """The box that they surround, or the whole picture if it is all plain."""
    busy_columns = np.flatnonzero(np.ptp(grey, axis=0) > _MAX_PLAIN_RANGE).tolist()
    busy_rows = np.flatnonzero(np.ptp(grey, axis=1) > _MAX_PLAIN_RANGE).tolist()
    if not busy_columns or not busy_rows:
        height, width = grey.shape
        return 0, 0, width, height
    return busy_columns[0], busy_rows[0], busy_columns[-1] + 1, busy_rows[-1] + 1
