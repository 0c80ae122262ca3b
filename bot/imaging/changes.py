"""How much one frame differs from another, judged on tiny versions of both."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

SIDE = 32
SIZE = (SIDE, SIDE)
_SAME_WITHIN = 12  # levels of 255
_SLIGHT = 0.02  # not worth looking for a movement that explains it
_ROLLS_IN = 0.25  # the part of a frame that a pan may bring in before it counts as change
_WINDOW = np.outer(*[np.hanning(SIDE + 2)[1:-1] ** 0.5] * 2).astype(np.float32)
_Region = tuple[slice, slice, slice]
_WHOLE: _Region = (slice(None),) * 3


class Difference(NamedTuple):
    change: float  # the part of the frame that is new
    related: bool  # whether light and dark still lie in about the same places


class Grid:
    """A frame as 32x32 cells."""

    def __init__(self, tiny: Image.Image) -> None:
        pixels = np.asarray(tiny.convert("RGBA").convert("RGBa"))
        self._cells = pixels.transpose(2, 0, 1).astype(np.int16, order="C")
        self._low = _around(self._cells, np.minimum) - _SAME_WITHIN
        self._high = _around(self._cells, np.maximum) + _SAME_WITHIN

    def same_as(self, other: "Grid") -> bool:
        return bool(np.abs(self._cells - other._cells).max() <= _SAME_WITHIN)

    def distance(self, other: "Grid") -> float:
        """The mean difference in levels."""
        return float(np.abs(self._cells - other._cells).mean())

    def change(self, other: "Grid") -> float:
        """The part of the frame that no movement of up to a cell explains."""
        return self._new_cells(_WHOLE, other, _WHOLE) / SIDE**2

    def step_from(self, other: "Grid") -> Difference:
        """The change that is left once a pan or a shake of the camera is taken out."""
        if (change := self.change(other)) <= _SLIGHT:
            return Difference(change, related=True)
        here, there = self._overlap(other)
        rolled_in = 1 - self._cells[here][0].size / SIDE**2
        moved = self._new_cells(here, other, there) / SIDE**2 + max(0, rolled_in - _ROLLS_IN)
        if moved >= change:
            here = there = _WHOLE
        return Difference(min(change, moved), _correlation(self._cells[here], other._cells[there]) > 0.5)

    def _new_cells(self, here: _Region, other: "Grid", there: _Region) -> int:
        mine, theirs = self._cells[here], other._cells[there]
        appeared = (mine < other._low[there]) | (mine > other._high[there])
        vanished = (theirs < self._low[here]) | (theirs > self._high[here])
        return int(np.count_nonzero((appeared | vanished).any(axis=0)))

    def _overlap(self, other: "Grid") -> tuple[_Region, _Region]:
        """What the two have in common, by phase correlation."""
        cross = self._spectrum * other._spectrum.conj()
        peak = int(np.fft.irfft2(cross / np.sqrt(np.abs(cross) + 1)).argmax())
        down, across = ((shift + SIDE // 2) % SIDE - SIDE // 2 for shift in divmod(peak, SIDE))
        return _shifted(down, across), _shifted(-down, -across)

    @cached_property
    def _spectrum(self) -> NDArray[np.complex64]:
        brightness = self._cells.sum(axis=0, dtype=np.float32)
        return np.asarray(np.fft.rfft2((brightness - brightness.mean()) * _WINDOW), np.complex64)


def _around(cells: NDArray[np.int16], extreme: np.ufunc) -> NDArray[np.int16]:
    """The lowest or highest level of each cell and its eight neighbours."""
    for _ in range(2):
        spread = cells.copy()
        extreme(spread[:, 1:], cells[:, :-1], out=spread[:, 1:])
        extreme(spread[:, :-1], cells[:, 1:], out=spread[:, :-1])
        cells = spread.swapaxes(1, 2)
    return cells


def _shifted(down: int, across: int) -> _Region:
    return slice(None), slice(max(0, down), SIDE + min(0, down)), slice(max(0, across), SIDE + min(0, across))


def _correlation(one: NDArray[np.int16], other: NDArray[np.int16]) -> float:
    a, b = (cells - cells.mean(axis=(1, 2), keepdims=True) for cells in (one, other))
    return float((a * b).sum() / (np.sqrt((a * a).sum() * (b * b).sum()) + 1))
