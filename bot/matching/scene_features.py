"""A picture as the matcher sees it: each scene in grey, at a known size, on each background that it may have."""

import math
from functools import cached_property

import numpy as np
from PIL import Image

from bot.imaging.picture import Picture
from bot.imaging.views import appearances
from bot.matching.codes import Grey, cosines, frequencies, mirror_mask, pack, spectra_of
from bot.matching.keypoints import Keypoints, find_keypoints
from bot.matching.signature import MAX_SCENES

# How many pixels a scene is resized to. The scenes of a long animation share those of a few stills.
_STILL_PIXELS = 90_000
_TRANSPARENT_PIXELS = 56_000  # on each of two backgrounds
_ANIMATION_PIXELS = 6 * _STILL_PIXELS
_MIN_SCENE_PIXELS = 30_000

# A long strip gets more pixels, up to a point.
_MIN_STRIP_WIDTH = 128
_MAX_STRIP_PIXELS = 400_000
_MAX_SIDE = 8_000

_PIXELS_PER_KEYPOINT = 170
_BYTES_PER_KEYPOINT = 80

_COARSE_SIDE = 32
_COARSE_FREQUENCIES = frequencies(64, lowest=1)
_COARSE_TRANSFORM = cosines(_COARSE_SIDE, _COARSE_FREQUENCIES)
_COARSE_MIRROR_MASK = int(mirror_mask(_COARSE_FREQUENCIES))
MAX_COARSE_DISTANCE = 12  # bits of 64, between the hashes of a scene and of a copy that shows all of it


class SceneFeatures:
    """What one scene, on one background, is looked up by."""

    def __init__(self, scene: int, image: Image.Image, pixels: int) -> None:
        resized = image.convert("L").resize(_working_size(image.size, pixels), Image.Resampling.BICUBIC)
        self.scene = scene
        self.size = resized.size
        self.grey: Grey = np.asarray(resized)
        self._coarse_hash = _coarse_hash(resized)
        self._max_keypoints = min(self.grey.size, pixels) // _PIXELS_PER_KEYPOINT
        self.nbytes = self.grey.nbytes + _BYTES_PER_KEYPOINT * self._max_keypoints

    def coarse_hash(self, *, mirrored: bool = False) -> int:
        """A 64-bit code of the whole scene."""
        if mirrored:
            return self._coarse_hash ^ _COARSE_MIRROR_MASK
        return self._coarse_hash

    @cached_property
    def keypoints(self) -> Keypoints:
        """Found when they are first needed, and kept."""
        return find_keypoints(self.grey, self._max_keypoints)


def scenes_of(picture: Picture) -> list[SceneFeatures]:
    """As many of a picture's scenes as a signature can hold. Transparent ones come twice, if there is room."""
    numbers = spread(len(picture.frames), MAX_SCENES)
    images = [(number, image) for number in numbers for image in appearances(picture.frames[number])]
    if len(images) > MAX_SCENES:
        images = [(number, _richest_appearance(picture.frames[number])) for number in numbers]
    has_two_backgrounds = len(images) > len(numbers)
    max_pixels = _TRANSPARENT_PIXELS if has_two_backgrounds else _STILL_PIXELS
    pixels = max(_MIN_SCENE_PIXELS, min(max_pixels, _ANIMATION_PIXELS // len(images)))
    return [SceneFeatures(number, image, pixels) for number, image in images]


def spread(count: int, limit: int) -> list[int]:
    """Up to `limit` of `range(count)`, well apart but at no fixed stride, which a faster copy could miss."""
    golden_ratio = (5**0.5 - 1) / 2
    shuffled = sorted(range(count), key=lambda number: number * golden_ratio % 1)
    return sorted(shuffled[:limit])


def _richest_appearance(frame: Image.Image) -> Image.Image:
    return max(appearances(frame), key=Image.Image.entropy)


def _working_size(size: tuple[int, int], pixels: int) -> tuple[int, int]:
    area = math.prod(size)
    usual_scale = math.sqrt(pixels / area)
    strip_scale = min(_MIN_STRIP_WIDTH / min(size), math.sqrt(_MAX_STRIP_PIXELS / area)) * pixels / _STILL_PIXELS
    scale = max(usual_scale, strip_scale)
    width, height = (min(_MAX_SIDE, max(1, round(side * scale))) for side in size)
    return width, height


def _coarse_hash(grey: Image.Image) -> int:
    square = grey.resize((_COARSE_SIDE, _COARSE_SIDE), Image.Resampling.BOX)
    spectrum = spectra_of(np.asarray(square, np.float32).ravel(), _COARSE_TRANSFORM)
    return int(pack(spectrum > 0)[0])
