"""Finding the picture inside a plain border or black bars."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Box = tuple[int, int, int, int]  # left, top, right and bottom, as `Image.crop` takes them
Planes = NDArray[np.uint8]  # channels, rows, columns

_PLAIN_WITHIN = 14  # levels of 255, which covers a JPEG's noise
_MOST_LAYERS = 3  # a mount in a frame, between black bars
_SMALLEST = 4  # pixels a side
_SOLID = 0.8


def parts_to_judge(frame: Image.Image) -> list[Box]:
    """The parts of `frame` that a classifier should see, the smallest last."""
    planes, parts = _planes(frame), [whole := (0, 0, *frame.size)]
    if (box := _inside(planes)) and _area(box) < 0.8 * _area(whole):
        # A border of some colour may be a part of the picture, such as a flat wall or skin.
        parts = [whole, box] if _has_coloured_border(planes, box) else [box]
    if (box := _solid_part(planes)) and _area(box) < 0.6 * _area(parts[-1]):
        parts.append(box)
    return parts


def _planes(frame: Image.Image) -> Planes:
    """Premultiplied, so that everything transparent is one colour."""
    return np.stack([np.asarray(band) for band in (frame.convert("RGBa") if frame.mode == "RGBA" else frame).split()])


def _inside(planes: Planes) -> Box | None:
    """What is left without the plain edges. `None` if there are none, or all of it is plain."""
    whole = box = (0, 0, planes.shape[2], planes.shape[1])
    for _ in range(_MOST_LAYERS):
        before = box
        for side in range(4):
            left, top, right, bottom = box
            rows = planes[:, top:bottom, left:right]
            columns = rows.swapaxes(1, 2)
            smaller = _moved(box, side, _plain_lines((columns, rows, columns[:, ::-1], rows[:, ::-1])[side]))
            if min(smaller[2] - smaller[0], smaller[3] - smaller[1]) >= _SMALLEST:
                box = smaller
        if box == before:
            break
    return None if box == whole else box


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
    if min(part.shape) < _SMALLEST or (filled := np.count_nonzero(part)) < _SOLID * part.size:
        return None
    # A figure has a solid middle too, but no straight edges with nothing beyond them.
    beyond = _rim(np.pad(drawn, 3)[top : bottom + 6, left : right + 6])
    stands_alone = beyond.mean() < 1 - _SOLID < _SOLID < _rim(part).mean()
    return (left, top, right, bottom) if stands_alone and filled >= np.count_nonzero(drawn) / 2 else None


def _rim(values: NDArray[Any]) -> NDArray[Any]:
    return np.concatenate([values[..., 0, :], values[..., -1, :], values[..., 0], values[..., -1]], axis=-1)


def _area(box: Box) -> int:
    return (box[2] - box[0]) * (box[3] - box[1])


def _has_coloured_border(planes: Planes, box: Box) -> bool:
    coloured = planes[:3].max(axis=0) - planes[:3].min(axis=0) > _PLAIN_WITHIN
    coloured[box[1] : box[3], box[0] : box[2]] = False
    return bool(np.count_nonzero(coloured) > 0.05 * coloured.size)


def _differs(planes: Planes, colour: NDArray[np.uint8]) -> NDArray[np.bool_]:
    differs = np.zeros_like(planes[0], np.bool_)
    for values, level in zip(planes, colour.tolist(), strict=True):
        differs |= (values < max(0, level - _PLAIN_WITHIN)) | (values > min(255, level + _PLAIN_WITHIN))
    return differs


def _plain_lines(lines: Planes) -> int:
    """How many of the first `lines` have one colour."""
    # Shrinking blends what meets, so the ends of a line may be of another colour.
    lines = lines[..., 2:-2] if lines.shape[2] > 2 * _SMALLEST else lines
    if np.ptp(lines[:, 0], axis=1).max() > 2 * _PLAIN_WITHIN:
        return 0
    for first in range(0, lines.shape[1], 32):
        if (drawn := _differs(lines[:, first : first + 32], lines[:, 0, lines.shape[2] // 2]).any(axis=1)).any():
            return first + int(drawn.argmax())
    return int(lines.shape[1])


def _moved(box: Box, side: int, depth: int) -> Box:
    left, top, right, bottom = (depth * (side == each) for each in range(4))
    return box[0] + left, box[1] + top, box[2] - right, box[3] - bottom


def _longest_run(filled: NDArray[np.intp]) -> tuple[int, int]:
    """The start and end of the longest run of lines that are at least half as filled as the fullest."""
    edges = np.flatnonzero(np.diff(filled >= filled.max() / 2, prepend=False, append=False))
    start, end = max(edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0])
    return start, end
