"""Finding the art inside a border, under a caption or in a screenshot."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bot.imaging.picture import LIGHT, flatten
from bot.matching.opencv import cv2

_COLOUR_TOLERANCE = 8  # levels of 255
_MIN_PLAIN_SHARE_OF_SIDE = 0.75
_MAX_TEXT_STROKE_PIXELS = 7
_MIN_RECTANGLE_FILL = 0.85  # of its bounding box

# Shares of the frame. A figure on a plain background has margins by nature, so only wide ones are cut off.
_MIN_ART_SHARE = 0.03
_MAX_RECTANGLE_SHARE = 0.92
_MAX_FIGURE_SHARE = 0.65
_MIN_CLUTTER_SHARE = 0.005


def art_inside(frame: Image.Image) -> Image.Image | None:
    """The art alone, or None if it fills the frame or the frame has none."""
    ink = _not_background(np.asarray(flatten(frame, LIGHT)))
    text_stroke = np.ones((_MAX_TEXT_STROKE_PIXELS, _MAX_TEXT_STROKE_PIXELS), np.uint8)
    solid = cv2.morphologyEx(ink, cv2.MORPH_OPEN, text_stroke)
    shape_count, shapes, boxes, _ = cv2.connectedComponentsWithStats(ink)
    solid_areas = np.bincount(shapes[solid > 0], minlength=shape_count)
    if solid_areas.max() < _MIN_ART_SHARE * ink.size:
        return None

    largest = solid_areas.argmax()
    _, _, width, height, area = boxes[largest]
    is_rectangle = area >= _MIN_RECTANGLE_FILL * width * height
    if is_rectangle:
        parts = boxes[[largest]]
    else:
        # Art that shares a colour with its surroundings falls into several shapes.
        parts = boxes[solid_areas >= solid_areas.max() / 10]
    left, top = parts[:, :2].min(axis=0).tolist()
    right, bottom = (parts[:, :2] + parts[:, 2:4]).max(axis=0).tolist()

    ink_outside = ink.sum() - ink[top:bottom, left:right].sum()
    has_clutter = ink_outside > _MIN_CLUTTER_SHARE * ink.size
    max_share = _MAX_RECTANGLE_SHARE if is_rectangle or has_clutter else _MAX_FIGURE_SHARE
    if (right - left) * (bottom - top) > max_share * ink.size:
        return None
    return frame.crop((left, top, right, bottom))


def _not_background(pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """1 wherever the colour is not that of a plain side of the frame."""
    ink = np.ones(pixels.shape[:2], np.uint8)
    for side in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]):
        colour = np.median(side, axis=0).round()
        has_colour = np.abs(side - colour).max(axis=1) <= _COLOUR_TOLERANCE / 2
        if has_colour.mean() >= _MIN_PLAIN_SHARE_OF_SIDE:
            background = cv2.inRange(pixels, colour - _COLOUR_TOLERANCE, colour + _COLOUR_TOLERANCE)
            ink[background > 0] = 0
    return ink
