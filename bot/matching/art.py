"""Finding the art inside a border, under a caption or in a screenshot."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bot.imaging.picture import LIGHT, flatten
from bot.matching.opencv import cv2

_PLAIN_WITHIN = 8  # levels of 255
_PLAIN_SIDE = 0.75  # how much of a side of the frame a background takes up
_THICKEST_TEXT = 7  # pixels
_SMALLEST = 0.03  # of the frame
_LARGEST_RECTANGLE, _LARGEST_FIGURE = 0.92, 0.65
_RECTANGLE_FROM = 0.85  # how much of its box a shape fills


def art_inside(frame: Image.Image) -> Image.Image | None:
    """The art alone, or None if it fills the frame or the frame has none."""
    ink = _not_background(np.asarray(flatten(frame, LIGHT)))
    solid = cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones((_THICKEST_TEXT, _THICKEST_TEXT), np.uint8))
    count, shapes, boxes, _ = cv2.connectedComponentsWithStats(ink)
    areas = np.bincount(shapes[solid > 0], minlength=count)
    if areas.max() < _SMALLEST * ink.size:
        return None
    *_, width, height, filled = boxes[areas.argmax()]
    rectangle = filled >= _RECTANGLE_FROM * width * height
    # Art that shares a colour with its surroundings falls into several shapes.
    parts = boxes[[areas.argmax()] if rectangle else areas >= areas.max() / 10]
    (left, top), (right, bottom) = parts[:, :2].min(axis=0), (parts[:, :2] + parts[:, 2:4]).max(axis=0)
    # A figure on a plain background has margins by nature, so it takes wide ones, or something in them, to cut it out.
    cut_off = ink.sum() - ink[top:bottom, left:right].sum()
    largest = _LARGEST_RECTANGLE if rectangle or cut_off > ink.size / 200 else _LARGEST_FIGURE
    return frame.crop((left, top, right, bottom)) if (right - left) * (bottom - top) <= largest * ink.size else None


def _not_background(pixels: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """1 wherever the colour is not that of a plain side of the frame."""
    ink = np.ones(pixels.shape[:2], np.uint8)
    for side in (pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]):
        colour = np.median(side, axis=0).round()
        if (np.abs(side - colour).max(axis=1) <= _PLAIN_WITHIN / 2).mean() >= _PLAIN_SIDE:
            ink[cv2.inRange(pixels, colour - _PLAIN_WITHIN, colour + _PLAIN_WITHIN) > 0] = 0
    return ink
