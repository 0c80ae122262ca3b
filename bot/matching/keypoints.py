"""Spots that can be found again in an edited copy, each with a 64-bit code of what surrounds it.

A code holds for a turned or resized copy. That of a mirrored copy differs in known bits, so one look serves for both.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bot.matching.codes import Codes, Floats, Grey, cosines, frequencies, mirror_mask, pack, spectra_of
from bot.matching.opencv import cv2

KEY_BITS = 22  # the first of a code, which are the steadiest: the index is sorted by them
_DOUBTED = 3  # of those, how many a look-up tries both ways

_STEP = 2 ** (1 / 3)  # from one size of the picture to the next
_LEVELS = 8
_BLUR = 1.3
_FAINTEST = 0.5
_MARGIN = 5
_CELLS = 5
_SIDE, _SPACING = 16, 2  # of the square of samples around a spot

_ACROSS, _DOWN = (axis.ravel() for axis in np.meshgrid(*[np.arange(_SIDE, dtype=np.float32) - (_SIDE - 1) / 2] * 2))
_WINDOW = np.exp(-(_ACROSS**2 + _DOWN**2) / 50)
_SLOPES = np.stack([_ACROSS, _DOWN], axis=1) * _WINDOW[:, None] ** 2
_PAIRS = frequencies(64, skip=3)  # the first three are alike for all spots once they are turned
_WEIGHTED = _WINDOW[:, None] * cosines(_SIDE, _PAIRS) * np.hypot(*_PAIRS.T).astype(np.float32)
_TRANSFORM = np.asfortranarray(_WEIGHTED - np.outer(_WINDOW / _WINDOW.sum(), _WEIGHTED.sum(axis=0)))  # ignores the mean
MIRROR = mirror_mask(_PAIRS)


class Keypoints(NamedTuple):
    places: Floats  # x and y
    codes: Codes
    doubts: Codes  # for each code, the masks that turn its least certain key bits every way


def find_keypoints(grey: Grey, most: int, *, finest: int = 0) -> Keypoints:
    """Up to `most`, of every size from level `finest` up, and from all over the picture."""
    shares = _STEP ** -np.arange(_LEVELS - finest)
    places, spectra = [np.empty((0, 2), np.float32)], [np.empty((0, 64), np.float32)]
    level: Grey = grey.astype(np.float32)
    for number in range(_LEVELS):
        if not most or min(level.shape) <= 3 * _MARGIN:
            break
        smooth = cv2.GaussianBlur(level, (7, 7), 1)
        if number >= finest and len(spots := _spots(smooth, int(most * shares[number - finest] / shares.sum()))):
            places.append((spots + 0.5) * np.divide(grey.shape, level.shape)[::-1] - 0.5)
            spectra.append(spectra_of(_turned_squares(smooth, spots), _TRANSFORM))
        size = [max(1, round(side / _STEP ** (number + 1))) for side in grey.shape[::-1]]
        level = cv2.resize(cv2.GaussianBlur(level, (3, 3), 0.5), size)
    spectrum = np.concatenate(spectra)
    return Keypoints(np.concatenate(places, dtype=np.float32), pack(spectrum > 0), _doubts(spectrum))


def _spots(level: Grey, most: int) -> Floats:
    """Where brightness curves most both ways: blobs, corners and crossings, but not straight edges."""
    smooth = cv2.GaussianBlur(level, (7, 7), _BLUR)
    xx, yy, xy = (cv2.Sobel(smooth, -1, *order) for order in ((2, 0), (0, 2), (1, 1)))
    strength = np.abs(xx * yy - xy * xy)
    peaks = (strength >= cv2.dilate(strength, np.ones((5, 5), np.uint8))) & (strength > _FAINTEST)
    inner = peaks[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]
    y, x = np.add(np.divmod(np.flatnonzero(inner), inner.shape[1]), _MARGIN)
    cells = y * _CELLS // level.shape[0] * _CELLS + x * _CELLS // level.shape[1]
    chosen = _in_turn(cells, strength[y, x])[:most]
    y, x = y[chosen], x[chosen]
    before, after = (np.stack([strength[y, x + step], strength[y + step, x]], axis=1) for step in (-1, 1))
    between_pixels = (after - before) / (4 * strength[y, x, None] - 2 * (before + after) + 1e-3)
    return np.asarray(np.stack([x, y], axis=1) + between_pixels, np.float32)


def _in_turn(cells: NDArray[np.intp], strengths: Floats) -> NDArray[np.intp]:
    """An order that takes the strongest of each cell in turn, so that a caption cannot claim every place."""
    order = np.lexsort((-strengths, cells))
    turns = np.arange(len(order)) - np.searchsorted(cells[order], cells[order])
    return order[np.lexsort((-strengths[order], turns))]


def _turned_squares(level: Grey, spots: Floats) -> Floats:
    """The samples around each spot, turned so that the brighter side is down."""

    def sample(across: Floats, down: Floats) -> Floats:
        x, y = spots[:, :1] + across * _SPACING, spots[:, 1:] + down * _SPACING
        return np.asarray(cv2.remap(level, x, y, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE))

    angles = np.arctan2(*(sample(_ACROSS, _DOWN) @ _SLOPES).T)[:, None]
    sin, cos = np.sin(angles), np.cos(angles)
    return sample(cos * _ACROSS + sin * _DOWN, cos * _DOWN - sin * _ACROSS)


def _doubts(spectrum: Floats) -> Codes:
    weakest = np.argsort(np.abs(spectrum[:, :KEY_BITS]), axis=1)[:, :_DOUBTED].astype(np.uint64)
    ways = np.arange(2**_DOUBTED, dtype=np.uint64) >> np.arange(_DOUBTED, dtype=np.uint64)[:, None] & 1
    return np.asarray((np.uint64(1 << 63) >> weakest) @ ways, np.uint64)
