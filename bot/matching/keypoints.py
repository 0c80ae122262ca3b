"""Spots that can be found again in an edited copy, each with a 64-bit code of what surrounds it.

A code holds for a turned or resized copy. That of a mirrored copy differs in known bits, so it need not be computed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bot.matching.codes import Codes, Floats, Grey, cosines, frequencies, mirror_mask, pack, spectra_of
from bot.matching.opencv import cv2

KEY_BITS = 22  # the first bits of a code, which are the steadiest: the index is sorted by them
_DOUBTFUL_BITS = 3  # how many of those a look-up tries both ways

# Spots are looked for in a pyramid of ever smaller copies of the picture.
_LEVELS = 8
_SCALE_PER_LEVEL = 2 ** (1 / 3)
_BLUR_PIXELS = 1.3
_MIN_STRENGTH = 0.5
_MARGIN_PIXELS = 5
_CELLS_PER_SIDE = 5

# A code is made from a square of samples around its spot, in which the middle counts most.
_SAMPLES_PER_SIDE = 16
_PIXELS_PER_SAMPLE = 2
_OFFSETS = np.arange(_SAMPLES_PER_SIDE, dtype=np.float32) - (_SAMPLES_PER_SIDE - 1) / 2
_ACROSS = np.tile(_OFFSETS, _SAMPLES_PER_SIDE)
_DOWN = np.repeat(_OFFSETS, _SAMPLES_PER_SIDE)
_WINDOW = np.exp(-(_ACROSS**2 + _DOWN**2) / 50)
_SLOPES = np.stack([_ACROSS, _DOWN], axis=1) * _WINDOW[:, None] ** 2
_FREQUENCIES = frequencies(64, skip=3)  # the first three are alike for all spots once they are turned
_WAVES = _WINDOW[:, None] * cosines(_SAMPLES_PER_SIDE, _FREQUENCIES) * np.hypot(*_FREQUENCIES.T).astype(np.float32)
_RESPONSE_TO_MEAN = np.outer(_WINDOW / _WINDOW.sum(), _WAVES.sum(axis=0))
_TRANSFORM = np.asfortranarray(_WAVES - _RESPONSE_TO_MEAN)
MIRROR_MASK = mirror_mask(_FREQUENCIES)


class Keypoints(NamedTuple):
    """A picture's keypoints, with a row for each in every array."""

    places: Floats  # x and y
    codes: Codes
    doubt_masks: Codes  # for each code, the masks that flip its least certain key bits in every combination


def find_keypoints(grey: Grey, max_count: int, *, first_level: int = 0) -> Keypoints:
    """Keypoints of every size from `first_level` up, and from all over the picture."""
    shares = _SCALE_PER_LEVEL ** -np.arange(_LEVELS - first_level)
    places: list[Floats] = [np.empty((0, 2), np.float32)]
    spectra: list[Floats] = [np.empty((0, 64), np.float32)]
    level: Grey = grey.astype(np.float32)
    for number in range(_LEVELS):
        if not max_count or min(level.shape) <= 3 * _MARGIN_PIXELS:
            break
        if number >= first_level:
            smooth = cv2.GaussianBlur(level, (7, 7), 1)
            spots = _spots(smooth, int(max_count * shares[number - first_level] / shares.sum()))
            if len(spots):
                scale = np.divide(grey.shape, level.shape)[::-1]
                places.append((spots + 0.5) * scale - 0.5)
                spectra.append(spectra_of(_turned_squares(smooth, spots), _TRANSFORM))
        next_size = [max(1, round(side / _SCALE_PER_LEVEL ** (number + 1))) for side in grey.shape[::-1]]
        level = cv2.resize(cv2.GaussianBlur(level, (3, 3), 0.5), next_size)
    all_spectra = np.concatenate(spectra)
    return Keypoints(np.concatenate(places, dtype=np.float32), pack(all_spectra > 0), _doubt_masks(all_spectra))


def _spots(level: Grey, max_count: int) -> Floats:
    """Where brightness curves most both ways: blobs, corners and crossings, but not straight edges."""
    smooth = cv2.GaussianBlur(level, (7, 7), _BLUR_PIXELS)
    xx = cv2.Sobel(smooth, -1, 2, 0)
    yy = cv2.Sobel(smooth, -1, 0, 2)
    xy = cv2.Sobel(smooth, -1, 1, 1)
    strength = np.asarray(np.abs(xx * yy - xy * xy), np.float32)  # the determinant of the Hessian

    strongest_nearby = cv2.dilate(strength, np.ones((5, 5), np.uint8))
    peaks = (strength >= strongest_nearby) & (strength > _MIN_STRENGTH)
    inner_peaks = peaks[_MARGIN_PIXELS:-_MARGIN_PIXELS, _MARGIN_PIXELS:-_MARGIN_PIXELS]
    y, x = np.add(np.divmod(np.flatnonzero(inner_peaks), inner_peaks.shape[1]), _MARGIN_PIXELS)

    height, width = level.shape
    cell_rows = y * _CELLS_PER_SIDE // height
    cell_columns = x * _CELLS_PER_SIDE // width
    chosen = _round_robin(cell_rows * _CELLS_PER_SIDE + cell_columns, strength[y, x])[:max_count]
    return _between_pixels(strength, x[chosen], y[chosen])


def _round_robin(cells: NDArray[np.intp], strengths: Floats) -> NDArray[np.intp]:
    """An order that takes the strongest of each cell in turn, so that a caption cannot claim every place."""
    by_cell = np.lexsort((-strengths, cells))
    sorted_cells = cells[by_cell]
    rank_in_cell = np.arange(len(by_cell)) - np.searchsorted(sorted_cells, sorted_cells)
    return by_cell[np.lexsort((-strengths[by_cell], rank_in_cell))]


def _between_pixels(strength: Floats, x: NDArray[np.intp], y: NDArray[np.intp]) -> Floats:
    """The places of peaks to a fraction of a pixel, from a parabola through each and its neighbours."""
    before = np.stack([strength[y, x - 1], strength[y - 1, x]], axis=1)
    after = np.stack([strength[y, x + 1], strength[y + 1, x]], axis=1)
    offsets = (after - before) / (4 * strength[y, x, None] - 2 * (before + after) + 1e-3)
    return np.asarray(np.stack([x, y], axis=1) + offsets, np.float32)


def _turned_squares(level: Grey, spots: Floats) -> Floats:
    """The samples around each spot, turned so that the brighter side is down."""

    def sample(across: Floats, down: Floats) -> Floats:
        x = spots[:, :1] + across * _PIXELS_PER_SAMPLE
        y = spots[:, 1:] + down * _PIXELS_PER_SAMPLE
        return np.asarray(cv2.remap(level, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))

    slope_across, slope_down = (sample(_ACROSS, _DOWN) @ _SLOPES).T
    angles = np.arctan2(slope_across, slope_down)[:, None]
    sin = np.sin(angles)
    cos = np.cos(angles)
    return sample(cos * _ACROSS + sin * _DOWN, cos * _DOWN - sin * _ACROSS)


def _doubt_masks(spectra: Floats) -> Codes:
    weakest = np.argsort(np.abs(spectra[:, :KEY_BITS]), axis=1)[:, :_DOUBTFUL_BITS].astype(np.uint64)
    weakest_bits = np.uint64(1 << 63) >> weakest
    subset_numbers = np.arange(2**_DOUBTFUL_BITS, dtype=np.uint64)
    subsets = (subset_numbers >> np.arange(_DOUBTFUL_BITS, dtype=np.uint64)[:, None]) & 1
    return np.asarray(weakest_bits @ subsets, np.uint64)
