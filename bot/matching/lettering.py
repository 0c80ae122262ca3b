"""Where a picture has lines of text. Two memes or posts can differ in nothing else."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bot.matching.codes import Floats, Grey
from bot.matching.opencv import cv2

Box = tuple[int, int, int, int]  # left, top, right, bottom

_HEIGHTS = (3, 4, 5.5, 7.5, 10, 14, 19, 26, 36)  # of a line's letters, in pixels
_BAND = 3  # the height in cells of a line, once the picture is shrunk to look for lines of its height
_SHORTEST_LINE = 22  # cells
# The step in grey from one pixel to the next (RMS), and how many times its surroundings' energy a line must then have.
_CONTRASTS = ((24, 3), (9, 12))
_LOWEST_BOX = 7
_BOX_SHAPE = 4  # width over height


def find_words(grey: Grey) -> list[Box]:
    """Boxes of about a word each along every level line of text, the smallest text first."""
    levels = grey.astype(np.float32)
    down, across = (np.abs(np.diff(levels, axis=axis, prepend=levels.take([0], axis))) for axis in (0, 1))
    strokes = np.maximum(0, across - down / 4) ** 2  # squared, so that text stands out from a busy background
    boxes, taken = [], np.zeros(grey.shape, bool)
    for height in _HEIGHTS:
        for left, top, right, bottom in _boxes(strokes, height):
            if taken[top:bottom, left:right].mean() < 1 / 3:
                taken[top:bottom, left:right] = True
                boxes.append((left, top, right, bottom))
    return boxes


def _boxes(strokes: Floats, height: float) -> Iterator[Box]:
    rows, columns = (round(side * _BAND / height) for side in strokes.shape)
    if rows < _BAND or columns < _SHORTEST_LINE:
        return
    middles = _middles(cv2.resize(strokes, (columns, rows), interpolation=cv2.INTER_AREA))
    _, _, lines, centres = cv2.connectedComponentsWithStats(middles)
    down, across = np.divide(strokes.shape, (rows, columns))
    half = max(_LOWEST_BOX, 1.1 * height) / 2
    for (start, _, length, _, _), (_, middle) in zip(lines[1:], (centres[1:] + 0.5) * down, strict=True):
        if length >= _SHORTEST_LINE:
            count = round(length * across / (2 * half * _BOX_SHAPE))
            edges = np.linspace(start * across, (start + length) * across, count + 1).astype(int).tolist()
            top, bottom = max(0, round(middle - half)), min(len(strokes), round(middle + half))
            yield from ((left, top, right, bottom) for left, right in pairwise(edges))


def _middles(strokes: Grey) -> Grey:
    """The middle of each band that is full of upright strokes, and has few just above and below."""
    stretch = np.ones((1, 5 * _BAND), np.uint8)
    rows = cv2.blur(strokes, (19, 1), borderType=cv2.BORDER_CONSTANT)
    all_along = cv2.erode(cv2.blur(strokes, (5, _BAND)), stretch, borderValue=0)
    band = np.minimum(all_along * 1.3, cv2.erode(rows, np.ones((_BAND, 1), np.uint8)))
    padded = np.pad(rows, ((3, 3), (0, 0)))
    outside = np.maximum(np.minimum(padded[:-6], padded[1:-5]), np.minimum(padded[6:], padded[5:-1]))
    found = np.any([(band > step**2) & (band > times * outside) for step, times in _CONTRASTS], axis=0)
    return cv2.dilate(np.asarray(found, np.uint8), stretch)
