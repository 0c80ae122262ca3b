"""The plain margins of a grey picture."""

import numpy as np

from bot.matching.codes import Grey

_PLAIN_WITHIN = 8  # grey levels


def inside_margins(grey: Grey) -> tuple[int, int, int, int]:
    """Left, top, right and bottom of what they surround, or of the whole if it is all plain."""
    height, width = grey.shape
    across, down = (np.flatnonzero(np.ptp(grey, axis=axis) > _PLAIN_WITHIN).tolist() for axis in (0, 1))
    return (across[0], down[0], across[-1] + 1, down[-1] + 1) if across and down else (0, 0, width, height)
