"""Cutting a comic page or a collage into its panels, along the gutters that run right across it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bot.imaging.borders import PLAIN_WITHIN_LEVELS, Box, area_of, runs_of
from bot.imaging.picture import LIGHT, flatten

type Lines = NDArray[np.int16]  # the brightness of each pixel, a row or a column at a time
type Flags = NDArray[np.bool_]  # one for each line
type FindGutters = Callable[[Lines], Flags]

MAX_PANELS = 16
_MIN_PANEL_SIDE = 28  # pixels of the small frame, so about a ninth of the page's shorter side
_MAX_CUTS_DEEP = 3  # rows, the panels of a row, and a stack of panels among those
_MIN_COVERED_SHARE = 0.4  # of the page; less is a few things on a background
_MIN_UNFRAMED_PANELS = 3
_MAX_UNFRAMED_AREA_RATIO = 3  # of the largest to the smallest

_BLUR_LINES = 2  # how far shrinking smears a sharp edge
_NOISE_LEVELS = 6

# Shares of a line's length.
_MIN_PLAIN_SHARE = 0.9  # a speech bubble or a sound may reach across a gutter
_MIN_EDGE_SHARE = 0.5
_MIN_RIDGE_SHARE = 0.65
_MAX_SHARE_AGAINST_A_RIDGE = 0.04


def find_panels(frame: Image.Image) -> list[Box]:
    """The boxes of a page's panels. A picture that is not a page has none."""
    whole = (0, 0, *frame.size)
    brightness = np.asarray(flatten(frame, LIGHT).convert("L"), np.int16)
    framed = _cut(brightness, whole, _sharp_gutters, _MAX_CUTS_DEEP)
    if not _is_a_page(framed, whole):
        framed = []

    # Drawings on bare paper have no edges. A sky has none either, so these count only if they are alike in size.
    paper = int(brightness[0, 0])
    unframed = _cut(brightness, whole, lambda lines: _bare_paper(lines, paper), _MAX_CUTS_DEEP)
    if len(unframed) > len(framed) and _is_a_page(unframed, whole) and _are_alike(unframed):
        return unframed
    return framed


def _is_a_page(panels: list[Box], whole: Box) -> bool:
    covered = sum(map(area_of, panels))
    return 2 <= len(panels) <= MAX_PANELS and covered >= _MIN_COVERED_SHARE * area_of(whole)


def _are_alike(panels: list[Box]) -> bool:
    areas = [area_of(panel) for panel in panels]
    return len(panels) >= _MIN_UNFRAMED_PANELS and max(areas) <= _MAX_UNFRAMED_AREA_RATIO * min(areas)


def _cut(brightness: Lines, box: Box, find_gutters: FindGutters, depth: int) -> list[Box]:
    if depth == 0:
        return [box]
    left, top, right, bottom = box
    rows = brightness[top:bottom, left:right]
    pieces = [(left, top + start, right, top + end) for start, end in _between_gutters(rows, find_gutters)]
    if len(pieces) < 2:
        pieces = [(left + start, top, left + end, bottom) for start, end in _between_gutters(rows.T, find_gutters)]
    if len(pieces) < 2:
        return [box]
    return [panel for piece in pieces for panel in _cut(brightness, piece, find_gutters, depth - 1)]


def _between_gutters(lines: Lines, find_gutters: FindGutters) -> list[tuple[int, int]]:
    """The runs of lines that are wide enough to be panels."""
    line_count, line_length = lines.shape
    if line_count < 2 * _MIN_PANEL_SIDE or line_length < _MIN_PANEL_SIDE:
        return []
    return [(start, end) for start, end in runs_of(~find_gutters(lines)) if end - start >= _MIN_PANEL_SIDE]


def _bare_paper(lines: Lines, paper: int) -> Flags:
    """Which lines have nothing drawn on them."""
    return np.asarray((np.abs(lines - paper) <= PLAIN_WITHIN_LEVELS).all(axis=1))


def _sharp_gutters(lines: Lines) -> Flags:
    """Which lines are in a plain band with a straight edge on each side, or are what is left of a thin one."""
    is_gutter = _ridges(lines)
    usual_levels = np.median(lines[:, ::8], axis=1, keepdims=True).astype(np.int16)
    is_plain = _share(np.abs(lines - usual_levels) <= PLAIN_WITHIN_LEVELS) >= _MIN_PLAIN_SHARE
    is_step = _share(np.abs(lines[_BLUR_LINES:] - lines[:-_BLUR_LINES]) > PLAIN_WITHIN_LEVELS) >= _MIN_EDGE_SHARE
    follows_an_edge = np.pad(is_step, (_BLUR_LINES, 0), constant_values=True)
    precedes_an_edge = np.pad(is_step, (0, _BLUR_LINES), constant_values=True)

    # A panel's own background may be plain too, so a gutter can be just a part of a plain band.
    for start, end in runs_of(is_plain):
        firsts = np.flatnonzero(follows_an_edge[start:end])
        lasts = np.flatnonzero(precedes_an_edge[start:end])
        if firsts.size and lasts.size:
            is_gutter[start + firsts[0] : start + lasts[-1] + 1] = True
    return is_gutter


def _ridges(lines: Lines) -> Flags:
    """Which lines are lighter, or darker, than those on both sides of them, all along."""
    middle = lines[_BLUR_LINES:-_BLUR_LINES]
    before = lines[: -2 * _BLUR_LINES]
    after = lines[2 * _BLUR_LINES :]
    lighter = _share(middle - np.maximum(before, after) > _NOISE_LEVELS)
    darker = _share(np.minimum(before, after) - middle > _NOISE_LEVELS)
    is_ridge = np.maximum(lighter, darker) >= _MIN_RIDGE_SHARE
    is_one_sided = np.minimum(lighter, darker) <= _MAX_SHARE_AGAINST_A_RIDGE
    return np.pad(is_ridge & is_one_sided, _BLUR_LINES)


def _share(pixels: NDArray[np.bool_]) -> NDArray[np.float64]:
    """For each line, the share of its pixels that are true."""
    return np.asarray(np.count_nonzero(pixels, axis=1) / pixels.shape[1])
