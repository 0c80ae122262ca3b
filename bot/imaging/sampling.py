"""Which frames of an animation or a video are looked at."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

SHORT = 24
SPREAD = 8
MAX_FRAME_PIXELS = 500_000  # of each frame once it is shrunk
MAX_DECODED_PIXELS = 2_000_000_000  # of all the frames that must be decoded to reach the chosen ones
_SAME_WITHIN = 12  # levels of 255, in every cell of a 32x32 grid


def positions(count: int) -> list[int]:
    """Every frame of a short one, else evenly spread frames with the first and the last."""
    if count <= SHORT:
        return list(range(count))
    return [round(step * (count - 1) / (SPREAD - 1)) for step in range(SPREAD)]


def distinct(frames: Iterable[Image.Image]) -> tuple[Image.Image, ...]:
    """`frames` without those that look like an earlier one all over."""
    kept: list[Image.Image] = []
    grids: list[NDArray[np.int16]] = []
    for frame in frames:
        grid = np.asarray(frame.resize((32, 32), Image.Resampling.BOX).convert("RGBA"), dtype=np.int16)
        if all(np.abs(grid - other).max() > _SAME_WITHIN for other in grids):
            kept.append(frame)
            grids.append(grid)
    return tuple(kept)
