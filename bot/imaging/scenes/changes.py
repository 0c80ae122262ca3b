"""How much one frame differs from another, judged on tiny versions of both."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image

type Cells = NDArray[np.int16]  # channels, rows, columns
type _Region = tuple[slice, slice, slice]

GRID_SIDE = 32
GRID_SIZE = (GRID_SIDE, GRID_SIDE)
_CELL_COUNT = GRID_SIDE**2
_WHOLE: _Region = (slice(None), slice(None), slice(None))

_SAME_WITHIN_LEVELS = 12  # of 255
_MAX_SLIGHT_CHANGE = 0.02  # which is not worth looking for a movement that explains it
_MAX_PANNED_SHARE = 0.25  # the part of a frame that a pan may bring in before it counts as change
_MIN_RELATED_CORRELATION = 0.5

# Fading the edges out keeps them from dominating the spectrum.
_FADE = np.hanning(GRID_SIDE + 2)[1:-1] ** 0.5
_WINDOW = np.outer(_FADE, _FADE).astype(np.float32)


class Difference(NamedTuple):
    """How a frame differs from an earlier one."""

    change: float  # the part of the frame that is new
    related: bool  # whether light and dark still lie in about the same places


class Grid:
    """A frame as 32x32 cells."""

    def __init__(self, tiny: Image.Image) -> None:
        pixels = np.asarray(tiny.convert("RGBA").convert("RGBa"))
        self._cells = pixels.transpose(2, 0, 1).astype(np.int16, order="C")
        self._lowest_nearby = _extreme_nearby(self._cells, np.minimum) - _SAME_WITHIN_LEVELS
        self._highest_nearby = _extreme_nearby(self._cells, np.maximum) + _SAME_WITHIN_LEVELS

    def same_as(self, other: Grid) -> bool:
        """Whether no cell differs by more than noise."""
        return bool(np.abs(self._cells - other._cells).max() <= _SAME_WITHIN_LEVELS)

    def distance(self, other: Grid) -> float:
        """The mean difference in levels."""
        return float(np.abs(self._cells - other._cells).mean())

    def change(self, other: Grid) -> float:
        """The part of the frame that no movement of up to a cell explains."""
        return self._count_new_cells(_WHOLE, other, _WHOLE) / _CELL_COUNT

    def step_from(self, other: Grid) -> Difference:
        """The change that is left once a pan or a shake of the camera is taken out."""
        change = self.change(other)
        if change <= _MAX_SLIGHT_CHANGE:
            return Difference(change, related=True)

        here, there = self._overlap(other)
        panned_share = 1 - self._cells[here][0].size / _CELL_COUNT
        change_in_overlap = self._count_new_cells(here, other, there) / _CELL_COUNT
        change_after_pan = change_in_overlap + max(0, panned_share - _MAX_PANNED_SHARE)
        if change_after_pan < change:
            change = change_after_pan
            correlation = _correlation(self._cells[here], other._cells[there])
        else:
            correlation = _correlation(self._cells, other._cells)
        return Difference(change, related=correlation > _MIN_RELATED_CORRELATION)

    def _count_new_cells(self, here: _Region, other: Grid, there: _Region) -> int:
        mine = self._cells[here]
        theirs = other._cells[there]
        appeared = (mine < other._lowest_nearby[there]) | (mine > other._highest_nearby[there])
        vanished = (theirs < self._lowest_nearby[here]) | (theirs > self._highest_nearby[here])
        return int(np.count_nonzero((appeared | vanished).any(axis=0)))

    def _overlap(self, other: Grid) -> tuple[_Region, _Region]:
        """What the two have in common, by phase correlation."""
        cross_spectrum = self._spectrum * other._spectrum.conj()
        agreement_by_shift = np.fft.irfft2(cross_spectrum / np.sqrt(np.abs(cross_spectrum) + 1))
        row, column = divmod(int(agreement_by_shift.argmax()), GRID_SIDE)
        down = _signed(row)
        across = _signed(column)
        return _shifted(down, across), _shifted(-down, -across)

    @cached_property
    def _spectrum(self) -> NDArray[np.complex64]:
        brightness = self._cells.sum(axis=0, dtype=np.float32)
        faded = (brightness - brightness.mean()) * _WINDOW
        return np.asarray(np.fft.rfft2(faded), np.complex64)


def _extreme_nearby(cells: Cells, extreme: np.ufunc) -> Cells:
    """The lowest or highest level among each cell and its eight neighbours."""
    for _axis in ("rows", "columns"):
        spread = cells.copy()
        extreme(spread[:, 1:], cells[:, :-1], out=spread[:, 1:])
        extreme(spread[:, :-1], cells[:, 1:], out=spread[:, :-1])
        cells = spread.swapaxes(1, 2)
    return cells


def _signed(shift: int) -> int:
    """A shift of more than half the grid is one in the other direction."""
    if shift >= GRID_SIDE // 2:
        return shift - GRID_SIDE
    return shift


def _shifted(down: int, across: int) -> _Region:
    rows = slice(max(0, down), GRID_SIDE + min(0, down))
    columns = slice(max(0, across), GRID_SIDE + min(0, across))
    return slice(None), rows, columns


def _correlation(one: Cells, other: Cells) -> float:
    first = one - one.mean(axis=(1, 2), keepdims=True)
    second = other - other.mean(axis=(1, 2), keepdims=True)
    spread = np.sqrt((first * first).sum() * (second * second).sum())
    return float((first * second).sum() / (spread + 1))
