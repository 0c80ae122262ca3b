"""256-bit perceptual hashes, and finding the nearest among many."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bot.imaging.picture import Picture
from bot.imaging.views import appearances

HASH_BYTES = 32
SAME_WITHIN = 48  # bits of 256
_COARSE_WITHIN = 22  # bits of 64

_SIDE, _KEPT = 64, 16
_DCT = np.cos(np.pi * np.outer(np.arange(_KEPT), np.arange(_SIDE) + 0.5) / _SIDE).astype(np.float32)
_MIRROR = np.where(np.arange(_KEPT) % 2, -1, 1).astype(np.float32)
_COARSE_FIRST = np.argsort(np.maximum.outer(np.arange(_KEPT), np.arange(_KEPT)), axis=None, kind="stable")
_FLAT_BELOW = 40  # the median coefficient; under it the bits are rounding noise, and unrelated pictures collide
# Left, top, right and bottom, as parts of a side. One hash spans a crop of about 2%.
# Blocklists store a hash for each, in this order, so the list cannot change.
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


def probes(picture: Picture) -> bytes:
    """The hashes to look a picture up by: each frame as it may appear, and mirrored."""
    spectra = [_spectrum(flat.convert("L")) for frame in picture.frames for flat in appearances(frame)]
    return b"".join(_bits(s) + _bits(s * _MIRROR) for s in spectra if not _is_flat(s))


def fingerprint(frame: Image.Image) -> bytes:
    """The hashes to remember a frame by: whole and slightly cropped. Empty for a flat one."""
    greys = [flat.convert("L") for flat in appearances(frame)]
    return b"".join(_bits(_spectrum(g, crop)) for g in greys if not _is_flat(_spectrum(g)) for crop in _CROPS)


class Index:
    """Kept from 0.1: fingerprints by name. It never changes, so threads can read it."""

    def __init__(self, entries: Sequence[tuple[str, bytes]]) -> None:
        self._names = [name for name, _ in entries]
        self._ends = np.cumsum([len(hashes) // (HASH_BYTES * len(_CROPS)) for _, hashes in entries])
        self._crops = _words(b"".join(hashes for _, hashes in entries)).reshape(-1, len(_CROPS), HASH_BYTES // 8)
        self._coarse = np.ascontiguousarray(self._crops[:, _MIDDLE_CROP, 0])

    def __len__(self) -> int:
        return len(self._names)

    def find(self, hashes: bytes) -> str | None:
        """The name of an entry that one of `hashes` is a copy of."""
        for probe in _words(hashes):
            # The coarsest 64 bits of one crop rule out 99 entries in 100, and the rest are compared in full.
            near = np.flatnonzero(np.bitwise_count(self._coarse ^ probe[0]) <= _COARSE_WITHIN)
            distances = np.bitwise_count(self._crops[near] ^ probe).sum(axis=2, dtype=np.uint16)
            if (copies := near[(distances <= SAME_WITHIN).any(axis=1)]).size:
                return self._names[int(np.searchsorted(self._ends, copies[0], side="right"))]
        return None


def _spectrum(grey: Image.Image, crop: tuple[float, float, float, float] = _CROPS[0]) -> NDArray[np.float32]:
    width, height = grey.size
    box = (width * crop[0], height * crop[1], width * (1 - crop[2]), height * (1 - crop[3]))
    pixels = np.asarray(grey.resize((_SIDE, _SIDE), Image.Resampling.BILINEAR, box), dtype=np.float32)
    return np.asarray(_DCT @ pixels @ _DCT.T, dtype=np.float32)


def _is_flat(spectrum: NDArray[np.float32]) -> bool:
    return bool(np.median(np.abs(spectrum)) < _FLAT_BELOW)


def _bits(spectrum: NDArray[np.float32]) -> bytes:
    values = spectrum.ravel()[_COARSE_FIRST]
    return np.packbits(values > np.median(values)).tobytes()


def _words(hashes: bytes) -> NDArray[np.uint64]:
    return np.frombuffer(hashes, dtype=np.uint64).reshape(-1, HASH_BYTES // 8)
