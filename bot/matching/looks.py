"""A picture as the matcher sees it: each scene in grey, at a known size, on each background that it may have."""

import math

import numpy as np
from PIL import Image

from bot.imaging.picture import Picture
from bot.imaging.views import appearances
from bot.matching.codes import Grey, cosines, frequencies, mirror_mask, pack, spectra_of
from bot.matching.keypoints import Keypoints, find_keypoints
from bot.matching.signature import MOST_VIEWS

PIXELS = 90_000
_TWO_BACKGROUNDS_PIXELS = 56_000  # for transparent art, which is looked at twice
_FEWEST_PIXELS = 30_000  # for each of many scenes
_FULL_SIZE_LOOKS = 6
_NARROWEST, _MOST_PIXELS = 128, 400_000  # a long strip gets more pixels, up to a point
_LONGEST = 8_000
_PIXELS_A_POINT = 170
_BYTES_A_POINT = 80

_PAIRS = frequencies(64, lowest=1)
_OUTLINE = cosines(32, _PAIRS)
OUTLINE_MIRROR = mirror_mask(_PAIRS)


class Look:
    """One scene on one background."""

    def __init__(self, scene: int, image: Image.Image, pixels: int = PIXELS) -> None:
        self.scene = scene
        sized = image.convert("L").resize(_size(image.size, pixels), Image.Resampling.BICUBIC)
        self.size = sized.size
        self.grey: Grey = np.asarray(sized)
        square = np.asarray(sized.resize((32, 32), Image.Resampling.BOX), np.float32)
        self.outline = int(pack(spectra_of(square.ravel(), _OUTLINE) > 0)[0])
        self._most_points = min(self.grey.size, pixels) // _PIXELS_A_POINT
        self.nbytes = self.grey.nbytes + _BYTES_A_POINT * self._most_points
        self._keypoints: Keypoints | None = None

    @property
    def keypoints(self) -> Keypoints:
        # Before Python 3.12, `cached_property` has one lock for all instances, and threads would take turns.
        if self._keypoints is None:
            self._keypoints = find_keypoints(self.grey, self._most_points)
        return self._keypoints


def looks_at(picture: Picture) -> list[Look]:
    scenes = spread(len(picture.frames), MOST_VIEWS)
    flats = [(scene, flat) for scene in scenes for flat in appearances(picture.frames[scene])]
    if len(flats) > MOST_VIEWS:
        flats = [(scene, max(appearances(picture.frames[scene]), key=Image.Image.entropy)) for scene in scenes]
    most = PIXELS if len(flats) == len(scenes) else _TWO_BACKGROUNDS_PIXELS
    pixels = max(_FEWEST_PIXELS, min(most, PIXELS * _FULL_SIZE_LOOKS // len(flats)))
    return [Look(scene, flat, pixels) for scene, flat in flats]


def spread(count: int, most: int) -> list[int]:
    """Up to `most` of `range(count)`, well apart but at no fixed stride, which a copy at twice the speed could miss."""
    golden = (5**0.5 - 1) / 2
    return sorted(sorted(range(count), key=lambda number: number * golden % 1)[:most])


def _size(size: tuple[int, int], pixels: int) -> tuple[int, int]:
    to_pixels = math.sqrt(pixels / math.prod(size))
    widened = min(_NARROWEST / min(size), math.sqrt(_MOST_PIXELS / math.prod(size))) * pixels / PIXELS
    width, height = (min(_LONGEST, max(1, round(side * max(to_pixels, widened)))) for side in size)
    return width, height
