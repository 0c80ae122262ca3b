"""Finding the art inside a border, under a caption or in a screenshot."""

import numpy as np
from PIL import Image

from bot.imaging.picture import LIGHT, flatten


def art_inside(frame: Image.Image) -> Image.Image | None:
    import cv2

    pixels = np.asarray(flatten(frame, LIGHT), np.int16)
    paper = np.median(np.concatenate([pixels[0], pixels[:, 0], pixels[:, -1]]), axis=0)
    ink = (np.abs(pixels - paper).max(axis=2) > 10).astype(np.uint8)
    count, _, boxes, _ = cv2.connectedComponentsWithStats(cv2.morphologyEx(ink, cv2.MORPH_OPEN, np.ones((7, 7))))
    if count < 2:
        return None
    x, y, width, height, _ = boxes[1 + boxes[1:, 4].argmax()].tolist()
    return frame.crop((x, y, x + width, y + height)) if 0.08 < width * height / ink.size < 0.9 else None
