"""Looking at a picture, to remember it or to look it up."""

from typing import Any

import numpy as np
from PIL import Image, ImageOps

from bot.imaging.fingerprint import probes
from bot.imaging.picture import LIGHT, Picture, flatten
from bot.matching.description import MAGIC, POINTS, SCENE

_DCT = np.cos(np.pi * np.outer(np.arange(1, 8), np.arange(16) + 0.5) / 16) / 8**0.5


class Probe:
    def __init__(self, picture: Picture) -> None:
        self.hashes = probes(picture)
        self.scenes = [[look(f, 700), look(ImageOps.mirror(f), 700)] for f in _spread(picture, 6)]
        self.nbytes = 300_000 * len(self.scenes)


def describe(picture: Picture) -> bytes:
    scenes = []
    for frame in _spread(picture, 4):
        grey, xy, codes = look(frame, POINTS)
        if len(xy) >= 14:
            fill = np.arange(POINTS) % len(xy)
            scenes.append((xy[fill], codes[fill], grey.shape[::-1], tiles(grey)))
    return MAGIC + np.array(scenes, SCENE).tobytes() if scenes else b""


def look(frame: Image.Image, most: int) -> tuple[Any, Any, Any]:
    import cv2

    cv2.setNumThreads(1)
    scale = (110_000 / (frame.width * frame.height)) ** 0.5
    size = max(8, round(frame.width * scale)), max(8, round(frame.height * scale))
    grey = np.asarray(flatten(frame, LIGHT).convert("L").resize(size))
    orb = cv2.ORB.create(most, fastThreshold=7, edgeThreshold=16)
    points, codes = orb.detectAndCompute(grey, None)
    return grey, np.array([point.pt for point in points], np.float32), codes


def tiles(grey: Any) -> Any:
    small = np.asarray(Image.fromarray(grey).resize((128, 128), Image.Resampling.BOX), np.float32)
    spectra = (_DCT @ small.reshape(8, 16, 8, 16).swapaxes(1, 2) @ _DCT.T).reshape(64, 49)
    bits = (spectra > 0) @ (1 << np.arange(49))
    return np.where(np.linalg.norm(spectra, axis=1) > 24, bits, 0).astype(np.uint64)


def _spread(picture: Picture, most: int) -> tuple[Image.Image, ...]:
    return picture.frames[:: -(-len(picture.frames) // most)]
