"""Where a picture has lines of text. Two memes or screenshots can differ in nothing else."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from bot.matching.codes import Floats, Grey
from bot.matching.margins import Box
from bot.matching.opencv import cv2

_LETTER_HEIGHTS = (3, 4, 5.5, 7.5, 10, 14, 19, 26, 36)  # pixels

# For each height, the picture is shrunk to cells, so that a line of that height is a band of a few cells.
_BAND_CELLS = 3
_MIN_LINE_CELLS = 22

# The step in grey from one pixel to the next (RMS), and how many times its surroundings' energy a line must then have.
_CONTRASTS = ((24, 3), (9, 12))

_MIN_BOX_HEIGHT = 7  # pixels
_BOX_ASPECT_RATIO = 4
_MAX_BOX_OVERLAP = 1 / 3


def find_words(grey: Grey) -> list[Box]:
    """Boxes of about a word each along every level line of text, the smallest text first."""
    strokes = _upright_strokes(grey)
    words = []
    taken = np.zeros(grey.shape, bool)
    for letter_height in _LETTER_HEIGHTS:
        for left, top, right, bottom in _word_boxes(strokes, letter_height):
            if taken[top:bottom, left:right].mean() < _MAX_BOX_OVERLAP:
                taken[top:bottom, left:right] = True
                words.append((left, top, right, bottom))
    return words


def _upright_strokes(grey: Grey) -> Floats:
    """The energy of upright edges at each pixel. It is squared, so that text stands out from a busy background."""
    levels = grey.astype(np.float32)
    step_down = np.abs(np.diff(levels, axis=0, prepend=levels[:1]))
    step_across = np.abs(np.diff(levels, axis=1, prepend=levels[:, :1]))
    return np.asarray(np.maximum(0, step_across - step_down / 4) ** 2)


def _word_boxes(strokes: Floats, letter_height: float) -> Iterator[Box]:
    height, width = strokes.shape
    rows = round(height * _BAND_CELLS / letter_height)
    columns = round(width * _BAND_CELLS / letter_height)
    if rows < _BAND_CELLS or columns < _MIN_LINE_CELLS:
        return
    cells = cv2.resize(strokes, (columns, rows), interpolation=cv2.INTER_AREA)
    _, _, lines, centres = cv2.connectedComponentsWithStats(_line_middles(cells))
    cell_height = height / rows
    cell_width = width / columns
    box_height = max(_MIN_BOX_HEIGHT, 1.1 * letter_height)

    # The first component is the background.
    for (start, _, length, _, _), (_, middle_row) in zip(lines[1:], centres[1:], strict=True):
        if length < _MIN_LINE_CELLS:
            continue
        middle = (middle_row + 0.5) * cell_height
        top = max(0, round(middle - box_height / 2))
        bottom = min(height, round(middle + box_height / 2))
        box_count = round(length * cell_width / (box_height * _BOX_ASPECT_RATIO))
        edges = np.linspace(start * cell_width, (start + length) * cell_width, box_count + 1)
        for left, right in pairwise(edges.astype(int).tolist()):
            yield left, top, right, bottom


def _line_middles(cells: Grey) -> Grey:
    """The middle of each band that is full of upright strokes, and has few just above and below."""
    stretch = np.ones((1, 5 * _BAND_CELLS), np.uint8)
    row_energy = cv2.blur(cells, (19, 1), borderType=cv2.BORDER_CONSTANT)
    least_along_band = cv2.erode(cv2.blur(cells, (5, _BAND_CELLS)), stretch, borderValue=0)
    least_down_band = cv2.erode(row_energy, np.ones((_BAND_CELLS, 1), np.uint8))
    inside = np.minimum(least_along_band * 1.3, least_down_band)

    padded = np.pad(row_energy, ((3, 3), (0, 0)))
    above = np.minimum(padded[:-6], padded[1:-5])
    below = np.minimum(padded[6:], padded[5:-1])
    outside = np.maximum(above, below)

    is_line = np.zeros(cells.shape, bool)
    for step, ratio in _CONTRASTS:
        is_line |= (inside > step**2) & (inside > ratio * outside)
    return cv2.dilate(is_line.astype(np.uint8), stretch)
