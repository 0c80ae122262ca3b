"""The 256-bit perceptual hashes by which release 0.1 remembered a picture. Databases hold them, so they are fixed."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bot.imaging.picture import Picture
from bot.imaging.views import appearances

HASH_BYTES = 32
HASH_WORDS = HASH_BYTES // 8
MAX_SAME_DISTANCE_BITS = 48  # of 256
_MAX_COARSE_DISTANCE = 22  # bits of 64

_SIDE = 64
_FREQUENCIES = np.arange(16)
_DCT = np.cos(np.pi * np.outer(_FREQUENCIES, np.arange(_SIDE) + 0.5) / _SIDE).astype(np.float32)
_MIRROR_SIGNS = np.where(_FREQUENCIES % 2, -1, 1).astype(np.float32)
_COARSE_FIRST = np.argsort(np.maximum.outer(_FREQUENCIES, _FREQUENCIES), axis=None, kind="stable")

# With a smaller median coefficient the bits are rounding noise, and unrelated pictures collide.
_MIN_MEDIAN_COEFFICIENT = 40

# What is cut off the left, top, right and bottom, as fractions of a side. One hash spans a crop of about 2%.
# A fingerprint holds a hash for each, in this order.
_CROPS = (
    (0, 0, 0, 0),
    (0.025, 0.025, 0.025, 0.025),
    (0.05, 0.05, 0.05, 0.05),
    (0.04, 0, 0, 0),
    (0, 0.04, 0, 0),
    (0, 0, 0.04, 0),
    (0, 0, 0, 0.04),
)
_MIDDLE_CROP = 1
FINGERPRINT_BYTES = HASH_BYTES * len(_CROPS)


def lookup_hashes(picture: Picture) -> bytes:
    """The hashes to look a picture up by: each frame as it may appear, and mirrored."""
    hashes = []
    for frame in picture.frames:
        for appearance in appearances(frame):
            spectrum = _spectrum(appearance.convert("L"))
            if not _is_flat(spectrum):
                hashes.append(_hash(spectrum))
                hashes.append(_hash(spectrum * _MIRROR_SIGNS))
    return b"".join(hashes)


def fingerprint(frame: Image.Image) -> bytes:
    """The hashes to remember a frame by: whole and slightly cropped. Empty for a flat one."""
    hashes = []
    for appearance in appearances(frame):
        grey = appearance.convert("L")
        if not _is_flat(_spectrum(grey)):
            hashes += [_hash(_spectrum(grey, crop)) for crop in _CROPS]
    return b"".join(hashes)


def is_fingerprint(data: bytes) -> bool:
    """Whether stored bytes are a fingerprint. That of transparent art is twice as long."""
    return len(data) in (FINGERPRINT_BYTES, 2 * FINGERPRINT_BYTES)


def hash_words(hashes: bytes) -> NDArray[np.uint64]:
    """A row of 64-bit words for each hash."""
    return np.frombuffer(hashes, np.uint64).reshape(-1, HASH_WORDS)


def fingerprint_words(fingerprints: bytes | bytearray) -> NDArray[np.uint64]:
    """64-bit words, by fingerprint and then by crop."""
    return np.frombuffer(fingerprints, np.uint64).reshape(-1, len(_CROPS), HASH_WORDS)


class Index:
    """Kept from 0.1: fingerprints by name. It never changes, so threads can read it."""

    def __init__(self, entries: Sequence[tuple[str, bytes]]) -> None:
        self._names = [name for name, _ in entries]
        self._ends = np.cumsum([len(hashes) // FINGERPRINT_BYTES for _, hashes in entries])
        self._crops = fingerprint_words(b"".join(hashes for _, hashes in entries))
        self._coarse = np.ascontiguousarray(self._crops[:, _MIDDLE_CROP, 0])

    def __len__(self) -> int:
        return len(self._names)

    def find(self, hashes: bytes) -> str | None:
        """The name of an entry that one of `hashes` is a copy of."""
        for words in hash_words(hashes):
            # The coarsest 64 bits of one crop rule out 99 entries in 100, and the rest are compared in full.
            near = np.flatnonzero(np.bitwise_count(self._coarse ^ words[0]) <= _MAX_COARSE_DISTANCE)
            distances = np.bitwise_count(self._crops[near] ^ words).sum(axis=2, dtype=np.uint16)
            copies = near[(distances <= MAX_SAME_DISTANCE_BITS).any(axis=1)]
            if copies.size:
                entry = np.searchsorted(self._ends, copies[0], side="right")
                return self._names[int(entry)]
        return None


def _spectrum(grey: Image.Image, crop: tuple[float, float, float, float] = _CROPS[0]) -> NDArray[np.float32]:
    width, height = grey.size
    left, top, right, bottom = crop
    box = (width * left, height * top, width * (1 - right), height * (1 - bottom))
    square = grey.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR, box)
    pixels = np.asarray(square, dtype=np.float32)
    return np.asarray(_DCT @ pixels @ _DCT.T, dtype=np.float32)


def _is_flat(spectrum: NDArray[np.float32]) -> bool:
    return bool(np.median(np.abs(spectrum)) < _MIN_MEDIAN_COEFFICIENT)


def _hash(spectrum: NDArray[np.float32]) -> bytes:
    coefficients = spectrum.ravel()[_COARSE_FIRST]
    return np.packbits(coefficients > np.median(coefficients)).tobytes()
