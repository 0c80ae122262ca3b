"""Which frames of an animation or a video are looked at, and for how long."""

import time
from collections.abc import Iterable

from PIL import Image

from bot.imaging.scenes.changes import GRID_SIZE, Grid

MAX_SCENES = 64
MAX_SHORT_FRAMES = 24  # every frame of a file this short is looked at
SAMPLE_SIZE = 8
MAX_FRAME_PIXELS = 200_000  # of each frame once it is shrunk
MAX_DECODED_PIXELS = 2_000_000_000  # of all the frames of an animation
VIDEO_SCENES_MEMORY = 30 << 20  # for the most scenes of a 16:9 video

# A decoder stops here and says how much it saw. The pool kills one that goes on for much longer.
CPU_SECONDS = 60
WALL_SECONDS = 100


class TimeBudget:
    """The time that one file may take, from now, on this thread."""

    def __init__(self) -> None:
        self._cpu_at_start = time.thread_time()
        self._clock_at_start = time.monotonic()

    @property
    def spent(self) -> float:
        """The part of it that is gone."""
        cpu_seconds = time.thread_time() - self._cpu_at_start
        wall_seconds = time.monotonic() - self._clock_at_start
        return max(cpu_seconds / CPU_SECONDS, wall_seconds / WALL_SECONDS)


def positions(count: int) -> list[int]:
    """Every position of a short sequence. Of a longer one, evenly spread positions with the first and the last."""
    if count <= MAX_SHORT_FRAMES:
        return list(range(count))
    return [round(step * (count - 1) / (SAMPLE_SIZE - 1)) for step in range(SAMPLE_SIZE)]


def distinct(frames: Iterable[Image.Image]) -> tuple[Image.Image, ...]:
    """Kept from 0.1. `frames` without those that look like an earlier one all over."""
    kept: dict[Grid, Image.Image] = {}
    for frame in frames:
        grid = Grid(frame.resize(GRID_SIZE, Image.Resampling.BOX))
        if not any(grid.same_as(earlier) for earlier in kept):
            kept[grid] = frame
    return tuple(kept.values())
