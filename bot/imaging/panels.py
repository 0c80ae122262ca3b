"""Cutting a comic page or a collage into its panels, along the gutters that run right across it."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bot.imaging.borders import PLAIN_WITHIN_LEVELS, Box, area_of, planes_of, runs_of

Lines = NDArray[np.int16]  # the brightness of each pixel, a row or a column at a time

MAX_PANELS = 16
_MIN_PANEL_SIDE = 28  # pixels of the small frame, so about a ninth of the page's shorter side
_MAX_CUTS_DEEP = 3  # rows, the panels of a row, and a stack of panels among those
_MIN_COVERED_SHARE = 0.4  # of the page. Less is a few things on a background, which the whole frame shows well
_MIN_GUTTER_SHARE = 0.94  # of a line's length, since a speech bubble or a sound may reach across
_MIN_RIDGE_LEVELS = 6
_MIN_RIDGE_SHARE = 0.75
_EDGE_LINES = 2  # how far shrinking smears a sharp edge


def find_panels(frame: Image.Image) -> list[Box]:
    """The boxes of a page's panels. A picture that is not a page has none."""
    whole = (0, 0, *frame.size)
    brightness = planes_of(frame).mean(axis=0, dtype=np.float32).astype(np.int16)
    panels = _cut(brightness, whole, _MAX_CUTS_DEEP)
    if not 2 <= len(panels) <= MAX_PANELS:
        return []
    if sum(map(area_of, panels)) < _MIN_COVERED_SHARE * area_of(whole):
        return []
    return panels


def _cut(brightness: Lines, box: Box, depth: int) -> list[Box]:
    if depth == 0:
        return [box]
    left, top, right, bottom = box
    rows = brightness[top:bottom, left:right]
    pieces = [(left, top + start, right, top + end) for start, end in _between_gutters(rows)]
    if len(pieces) < 2:
        pieces = [(left + start, top, left + end, bottom) for start, end in _between_gutters(rows.T)]
    if len(pieces) < 2:
        return [box]
    return [panel for piece in pieces for panel in _cut(brightness, piece, depth - 1)]


def _between_gutters(lines: Lines) -> list[tuple[int, int]]:
    """The runs of lines that are wide enough to be panels."""
    if len(lines) < 2 * _MIN_PANEL_SIDE or lines.shape[1] < _MIN_PANEL_SIDE:
        return []
    is_gutter = _is_plain(lines) | _is_ridge(lines)
    return [(start, end) for start, end in runs_of(~is_gutter) if end - start >= _MIN_PANEL_SIDE]


def _is_plain(lines: Lines) -> NDArray[np.bool_]:
    """Which lines have one colour."""
    levels = lines.mean(axis=1, keepdims=True).astype(np.int16)
    on_level = np.abs(lines - levels) <= PLAIN_WITHIN_LEVELS
    return np.asarray(on_level.mean(axis=1) >= _MIN_GUTTER_SHARE)


def _is_ridge(lines: Lines) -> NDArray[np.bool_]:
    """Which lines are lighter, or darker, than those on both sides of them.

    That is all that is left of a gutter which shrinking has made thinner than a pixel.
    """
    middle = lines[_EDGE_LINES:-_EDGE_LINES]
    before = lines[: -2 * _EDGE_LINES]
    after = lines[2 * _EDGE_LINES :]
    lighter = (middle - np.maximum(before, after) >= _MIN_RIDGE_LEVELS).mean(axis=1)
    darker = (np.minimum(before, after) - middle >= _MIN_RIDGE_LEVELS).mean(axis=1)
    return np.pad(np.maximum(lighter, darker) >= _MIN_RIDGE_SHARE, _EDGE_LINES)
