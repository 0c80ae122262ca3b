"""What decoding a file takes."""

from typing import NamedTuple


class Cost(NamedTuple):
    """An estimate from a file's header, or the most that may be spent on one."""

    memory: int  # bytes, while it is being decoded
    scenes_memory: int  # bytes, for the frames that are kept of an animation or a video; 0 for a still
    cpu_seconds: float
    pixels: int  # of one frame

    @property
    def total_memory(self) -> int:
        return self.memory + self.scenes_memory

    def fits_in(self, allowance: Cost) -> bool:
        """Whether no part of this cost is more than that of `allowance`."""
        return all(needed <= allowed for needed, allowed in zip(self, allowance, strict=True))
