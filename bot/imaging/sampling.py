"""Which frames of an animation or a video are looked at, and for how long."""

import time
from collections.abc import Iterable

from PIL import Image

from bot.imaging.changes import SIZE, Grid

SHORT = 24  # frames, every one of which is looked at
SPREAD = 8
MAX_FRAME_PIXELS = 200_000  # of each frame once it is shrunk
MAX_DECODED_PIXELS = 2_000_000_000  # of all the frames of an animation
CPU_SECONDS = 60
WALL_SECONDS = 100  # on a busy host; less than the worker's deadline


class TimeBudget:
    """The time that one file may take, from now, on this thread."""

    def __init__(self) -> None:
        self._cpu, self._wall = time.thread_time(), time.monotonic()

    @property
    def spent(self) -> float:
        """The part of it that is gone."""
        return max((time.thread_time() - self._cpu) / CPU_SECONDS, (time.monotonic() - self._wall) / WALL_SECONDS)


def positions(count: int) -> list[int]:
    """Every frame of a short one, else evenly spread frames with the first and the last."""
    if count <= SHORT:
        return list(range(count))
    return [round(step * (count - 1) / (SPREAD - 1)) for step in range(SPREAD)]


def distinct(frames: Iterable[Image.Image]) -> tuple[Image.Image, ...]:
    """Kept from 0.1. `frames` without those that look like an earlier one all over."""
    kept: dict[Grid, Image.Image] = {}
    for frame in frames:
        grid = Grid(frame.resize(SIZE, Image.Resampling.BOX))
        if not any(map(grid.same_as, kept)):
            kept[grid] = frame
    return tuple(kept.values())
