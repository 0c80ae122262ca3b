"""Finding the picture inside a plain border or black bars."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

Box = tuple[int, int, int, int]  # left, top, right and bottom, as `Image.crop` takes them

_PLAIN_WITHIN = 14  # levels of 255, which covers a JPEG's noise
_MOST_LAYERS = 3  # a mount in a frame, between black bars
_SMALLEST = 4  # pixels a side
_SOLID = 0.8


def inside(frame: Image.Image) -> Box | None:
    """What is left of a small RGB or RGBA frame without its plain edges. `None` if it has none, or is all plain."""
    whole = box = (0, 0, *frame.size)
    pixels = _pixels(frame)
    for _ in range(_MOST_LAYERS):
        for side in range(4):
            left, top, right, bottom = box
            rest = pixels[top:bottom, left:right]
            across = rest.swapaxes(0, 1)
            depth = _plain_lines((across, rest, across[::-1], rest[::-1])[side])
            smaller = _moved(box, side, depth)
            if min(smaller[2] - smaller[0], smaller[3] - smaller[1]) >= _SMALLEST:
                box = smaller
        if box == whole:
            return None
    return box


def trimmed(frame: Image.Image) -> Image.Image:
    """`frame` without its plain edges, or itself if it has none."""
    return frame.crop(box) if (box := inside(frame)) else frame


def solid_part(frame: Image.Image) -> Box | None:
    """The one filled rectangle on a plain background that also bears a little else, such as a caption or a mark."""
    pixels = _pixels(frame)
    rim = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])
    background = np.median(rim, axis=0).astype(np.uint8)
    if _differs(rim, background).mean() > 0.5:
        return None
    drawn = _differs(pixels, background)
    top, bottom = _longest_run(drawn.mean(axis=1))
    left, right = _longest_run(drawn[top:bottom].mean(axis=0))
    part = drawn[top:bottom, left:right]
    if min(part.shape) < _SMALLEST or part.mean() < _SOLID or part.sum() < drawn.sum() / 2:
        return None
    return left, top, right, bottom


def parts_to_judge(frame: Image.Image) -> list[Box]:
    """The parts of `frame` that a classifier should see, the smallest last."""
    parts = [whole := (0, 0, *frame.size)]
    if (box := inside(frame)) and _area(box) < 0.8 * _area(whole):
        # A border of some colour may be a part of the picture, such as a flat wall or skin.
        parts = [whole, box] if _has_coloured_border(frame, box) else [box]
    if (box := solid_part(frame)) and _area(box) < 0.6 * _area(parts[-1]):
        parts.append(box)
    return parts


def _area(box: Box) -> int:
    return (box[2] - box[0]) * (box[3] - box[1])


def _has_coloured_border(frame: Image.Image, box: Box) -> bool:
    border = frame.convert("RGBA").convert("RGBa")
    border.paste(0, box)
    red, green, blue, _ = np.asarray(border, np.int16).transpose(2, 0, 1)
    return bool((np.maximum(np.abs(red - green), np.abs(green - blue)) > _PLAIN_WITHIN).mean() > 0.05)


def _pixels(frame: Image.Image) -> NDArray[np.uint8]:
    """Premultiplied, so that everything transparent is one colour."""
    return np.asarray(frame.convert("RGBa") if frame.mode == "RGBA" else frame).reshape(frame.height, frame.width, -1)


def _differs(pixels: NDArray[np.uint8], colour: NDArray[np.uint8]) -> NDArray[np.bool_]:
    differs = np.zeros(pixels.shape[:-1], np.bool_)
    for channel, level in enumerate(colour.tolist()):
        values = pixels[..., channel]
        differs |= (values < max(0, level - _PLAIN_WITHIN)) | (values > min(255, level + _PLAIN_WITHIN))
    return differs


def _plain_lines(lines: NDArray[np.uint8]) -> int:
    """How many of the first `lines` have one colour."""
    # Shrinking blends what meets, so the ends of a line, and the line after a border, may be of neither colour.
    lines = lines[:, 2:-2] if lines.shape[1] > 2 * _SMALLEST else lines
    colour = lines[0, lines.shape[1] // 2]
    if _differs(lines[0], colour).any():
        return 0
    drawn = _differs(lines, colour).any(axis=1)
    return int(drawn.argmax()) if drawn.any() else len(lines)


def _moved(box: Box, side: int, depth: int) -> Box:
    left, top, right, bottom = (depth * (side == each) for each in range(4))
    return box[0] + left, box[1] + top, box[2] - right, box[3] - bottom


def _longest_run(filled: NDArray[np.float64]) -> tuple[int, int]:
    """The start and end of the longest run of lines that are at least half as filled as the fullest."""
    edges = np.flatnonzero(np.diff(filled >= filled.max() / 2, prepend=False, append=False))
    start, end = max(edges.reshape(-1, 2).tolist(), key=lambda run: run[1] - run[0])
    return start, end
