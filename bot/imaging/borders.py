"""Finding the picture inside a plain border or black bars."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

type Box = tuple[int, int, int, int]  # left, top, right and bottom, as `Image.crop` takes them
type Planes = NDArray[np.uint8]  # channels, rows, columns

PLAIN_WITHIN_LEVELS = 14  # of 255, which covers a JPEG's noise
_LEFT, _TOP, _RIGHT, _BOTTOM = range(4)
_MAX_LAYERS = 3  # a mount in a frame, between black bars
_MIN_SIDE = 4
_LINES_PER_STEP = 32

# Shares of an area.
_MAX_AREA_INSIDE_A_BORDER = 0.8
_MAX_AREA_OF_A_SOLID_PART = 0.6
_MIN_SOLID_SHARE = 0.8
_MIN_COLOURED_SHARE = 0.05


def parts_to_judge(frame: Image.Image) -> list[Box]:
    """The parts of `frame` that a classifier should see, the smallest last."""
    planes = planes_of(frame)
    whole = (0, 0, *frame.size)
    parts = [whole]

    inside = _inside_plain_edges(planes)
    if area_of(inside) < _MAX_AREA_INSIDE_A_BORDER * area_of(whole):
        # A border of some colour may be a part of the picture, such as a flat wall or skin.
        if _has_coloured_border(planes, inside):
            parts = [whole, inside]
        else:
            parts = [inside]

    solid = _solid_part(planes)
    if solid and area_of(solid) < _MAX_AREA_OF_A_SOLID_PART * area_of(parts[-1]):
        parts.append(solid)
    return parts


def planes_of(frame: Image.Image) -> Planes:
    """A frame's channels, premultiplied so that everything transparent is one colour."""
    if frame.mode == "RGBA":
        frame = frame.convert("RGBa")
    return np.stack([np.asarray(channel) for channel in frame.split()])


def size_of(box: Box) -> tuple[int, int]:
    """The width and the height of a box."""
    left, top, right, bottom = box
    return right - left, bottom - top


def area_of(box: Box) -> int:
    """How many pixels a box covers."""
    width, height = size_of(box)
    return width * height


def _inside_plain_edges(planes: Planes) -> Box:
    """What is left without the plain edges. That is the whole, if all of it is plain."""
    _, height, width = planes.shape
    box = (0, 0, width, height)
    for _ in range(_MAX_LAYERS):
        box_before = box
        for side in (_LEFT, _TOP, _RIGHT, _BOTTOM):
            depth = _count_plain_lines(_lines_from(side, planes, box))
            trimmed = _trimmed(box, side, depth)
            if min(size_of(trimmed)) >= _MIN_SIDE:
                box = trimmed
        if box == box_before:
            break
    return box


def _lines_from(side: int, planes: Planes, box: Box) -> Planes:
    """The rows or columns of a box, from one of its sides inwards."""
    left, top, right, bottom = box
    lines = planes[:, top:bottom, left:right]
    if side in (_LEFT, _RIGHT):
        lines = lines.swapaxes(1, 2)
    if side in (_RIGHT, _BOTTOM):
        lines = lines[:, ::-1]
    return lines


def _trimmed(box: Box, side: int, depth: int) -> Box:
    edges = list(box)
    edges[side] += depth if side in (_LEFT, _TOP) else -depth
    left, top, right, bottom = edges
    return left, top, right, bottom


def _count_plain_lines(lines: Planes) -> int:
    """How many of the first `lines` have one colour."""
    if lines.shape[2] > 2 * _MIN_SIDE:
        lines = lines[..., 2:-2]  # shrinking blends what meets, so the ends of a line may be of another colour
    _, line_count, line_length = lines.shape
    if np.ptp(lines[:, 0], axis=1).max() > 2 * PLAIN_WITHIN_LEVELS:
        return 0
    colour = lines[:, 0, line_length // 2]
    for first in range(0, line_count, _LINES_PER_STEP):
        is_drawn_on = _differs(lines[:, first : first + _LINES_PER_STEP], colour).any(axis=1)
        if is_drawn_on.any():
            return first + int(is_drawn_on.argmax())
    return int(line_count)


def _solid_part(planes: Planes) -> Box | None:
    """The one filled rectangle on a plain background that also bears a little else, such as a caption or a mark."""
    rim = _rim(planes)
    background = np.sort(rim, kind="stable")[:, rim.shape[1] // 2]
    if _differs(rim, background).mean() > 0.5:
        return None

    drawn = _differs(planes, background)
    top, bottom = _longest_run(np.count_nonzero(drawn, axis=1))
    left, right = _longest_run(np.count_nonzero(drawn[top:bottom], axis=0))
    part = drawn[top:bottom, left:right]
    filled = np.count_nonzero(part)
    if min(part.shape) < _MIN_SIDE or filled < _MIN_SOLID_SHARE * part.size:
        return None
    if filled < np.count_nonzero(drawn) / 2:
        return None

    # A figure has a solid middle too, but no straight edges with nothing beyond them.
    gap = 3
    surroundings = _rim(np.pad(drawn, gap)[top : bottom + 2 * gap, left : right + 2 * gap])
    has_straight_edges = _rim(part).mean() > _MIN_SOLID_SHARE
    stands_alone = surroundings.mean() < 1 - _MIN_SOLID_SHARE
    if has_straight_edges and stands_alone:
        return left, top, right, bottom
    return None


def _rim(values: NDArray[Any]) -> NDArray[Any]:
    """The outermost rows and columns, end to end."""
    return np.concatenate([values[..., 0, :], values[..., -1, :], values[..., 0], values[..., -1]], axis=-1)


def _has_coloured_border(planes: Planes, inside: Box) -> bool:
    left, top, right, bottom = inside
    saturation = planes[:3].max(axis=0) - planes[:3].min(axis=0)
    is_coloured = saturation > PLAIN_WITHIN_LEVELS
    is_coloured[top:bottom, left:right] = False
    return bool(np.count_nonzero(is_coloured) > _MIN_COLOURED_SHARE * is_coloured.size)


def _differs(planes: Planes, colour: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """Which pixels are not of that colour."""
    differs = np.zeros_like(planes[0], np.bool_)
    for values, level in zip(planes, colour.tolist(), strict=True):
        differs |= values < max(0, level - PLAIN_WITHIN_LEVELS)
        differs |= values > min(255, level + PLAIN_WITHIN_LEVELS)
    return differs


def _longest_run(filled: NDArray[np.intp]) -> tuple[int, int]:
    """The start and end of the longest run of lines that are at least half as filled as the fullest."""
    return max(runs_of(filled >= filled.max() / 2), key=lambda run: run[1] - run[0])


def runs_of(flags: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The start and the end of each run of true values."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return list(zip(edges[0::2], edges[1::2], strict=True))
