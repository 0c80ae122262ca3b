"""A thumbnail hash of a picture, to choose which pictures are worth a full comparison. Nothing is decided by it."""

import numpy as np
from PIL import Image

from bot.imaging.picture import LIGHT, Picture, flatten
from bot.matching.codes import Floats, frequencies
from bot.matching.margins import inside_margins

_SIDE = 48
# A hash holds 32 bits for each crop that two of these spans make, one down and one across. The first is the whole.
_SPANS = ((0, 1), (0.1, 0.9), (0.2, 0.8), (0, 0.85), (0.15, 1), (0, 0.7), (0.3, 1))
_WAVES_PER_SPAN = 8
_DOWN, _ACROSS = frequencies(32, lowest=1).T
_MIRROR_MASK = np.packbits(_ACROSS % 2).view(np.uint32)
_MAX_DISTANCE = 6  # bits of 32

# The first byte of a hash.
_STILL = b"s"
_MOVING = b"m"


def _waves(start: float, end: float) -> Floats:
    """Cosines that run from `start` to `end` of a side, and are zero outside that span."""
    along = ((np.arange(_SIDE) + 0.5) / _SIDE - start) / (end - start)
    waves = np.cos(np.pi * np.outer(np.arange(_WAVES_PER_SPAN), along))
    inside = (along >= 0) & (along < 1)
    means = waves[:, inside].mean(axis=1, keepdims=True)
    return np.asarray((waves - means) * inside, np.float32)


_WAVES = np.concatenate([_waves(start, end) for start, end in _SPANS])


def thumbnail_hash(picture: Picture) -> bytes:
    """The hash of a picture's middle frame, without its margins."""
    middle_frame = picture.frames[len(picture.frames) // 2]
    grey = flatten(middle_frame, LIGHT).convert("L")
    box = inside_margins(np.asarray(grey))
    thumbnail = np.asarray(grey.resize((_SIDE, _SIDE), Image.Resampling.BOX, box), np.float32)
    spectra = _WAVES @ thumbnail @ _WAVES.T
    spectra_by_crop = spectra.reshape(len(_SPANS), _WAVES_PER_SPAN, len(_SPANS), _WAVES_PER_SPAN).swapaxes(1, 2)
    bits = np.packbits(spectra_by_crop[..., _DOWN, _ACROSS] > 0.01)
    kind = _MOVING if len(picture.frames) > 1 else _STILL
    return kind + bits.tobytes()


def hashes_are_close(a: bytes, b: bytes) -> bool:
    """Whether one may be a copy of the other. Any two animations may, since one frame cannot tell."""
    if a.startswith(_MOVING) and b.startswith(_MOVING):
        return True
    crops_a = np.frombuffer(a, np.uint32, offset=1)
    crops_b = np.frombuffer(b, np.uint32, offset=1)
    differences = np.concatenate([crops_a ^ crops_b[0], crops_b ^ crops_a[0], crops_a ^ crops_b])
    distances = np.bitwise_count(np.concatenate([differences, differences ^ _MIRROR_MASK]))
    return bool(distances.min() <= _MAX_DISTANCE)
