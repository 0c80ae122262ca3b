"""A thumbnail hash of a picture, to choose which pictures are worth a full comparison. Nothing is decided by it."""

import numpy as np
from PIL import Image

from bot.imaging.picture import LIGHT, Picture, flatten
from bot.matching.codes import Floats, frequencies
from bot.matching.margins import inside_margins

_SIDE = 48
# A thumbnail_hash holds 32 bits for each crop that these make, down and across. The first is the whole.
_SPANS = ((0, 1), (0.1, 0.9), (0.2, 0.8), (0, 0.85), (0.15, 1), (0, 0.7), (0.3, 1))
_DOWN, _ACROSS = frequencies(32, lowest=1).T
_MIRROR = np.packbits(_ACROSS % 2).view(np.uint32)
_NEAR_WITHIN = 6  # bits
_STILL, _MOVING = b"s", b"m"


def _waves(start: float, end: float) -> Floats:
    along = ((np.arange(_SIDE) + 0.5) / _SIDE - start) / (end - start)
    waves = np.cos(np.pi * np.outer(np.arange(8), along))
    inside = (along >= 0) & (along < 1)
    return np.asarray((waves - waves[:, inside].mean(axis=1, keepdims=True)) * inside, np.float32)


_WAVES = np.concatenate([_waves(*span) for span in _SPANS])


def thumbnail_hash(picture: Picture) -> bytes:
    grey = flatten(picture.frames[len(picture.frames) // 2], LIGHT).convert("L")
    box = inside_margins(np.asarray(grey))
    small = np.asarray(grey.resize((_SIDE, _SIDE), Image.Resampling.BOX, box), np.float32)
    spectra = (_WAVES @ small @ _WAVES.T).reshape(len(_SPANS), -1, len(_SPANS), len(_WAVES) // len(_SPANS))
    bits = np.packbits(spectra.swapaxes(1, 2)[..., _DOWN, _ACROSS] > 0.01)
    return (_MOVING if len(picture.frames) > 1 else _STILL) + bits.tobytes()


def hashes_are_close(a: bytes, b: bytes) -> bool:
    """Whether one may be a copy of the other. Any two animations may, since one frame cannot tell."""
    if a[:1] == b[:1] == _MOVING:
        return True
    ours, theirs = (np.frombuffer(data, np.uint32, offset=1) for data in (a, b))
    differences = np.concatenate([ours ^ theirs[0], theirs ^ ours[0], ours ^ theirs])
    return bool(np.bitwise_count(np.concatenate([differences, differences ^ _MIRROR])).min() <= _NEAR_WITHIN)
