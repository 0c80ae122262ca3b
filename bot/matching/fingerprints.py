"""Entries of the first release, which hold seven whole-picture hashes: of the whole, and of six slight crops."""

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from bot.imaging.picture import Picture
from bot.matching.fingerprint import HASH_BYTES, SAME_WITHIN, fingerprint, lookup_hashes
from bot.matching.likeness import Likeness
from bot.matching.looks import Look
from bot.matching.signature import FINGERPRINT_BYTES

_CLOSE_WITHIN = 28  # bits of 256. Plain copies are within it, and look-alikes mostly between it and `SAME_WITHIN`.
_RESIZING = 4  # bits. A look is resized once more than the frames that the first release hashed.
_WORDS = HASH_BYTES // 8


class Fingerprints:
    """Threads may share it once all are added."""

    def __init__(self) -> None:
        self._hashes = bytearray()
        self._owners: list[str] = []

    @property
    def nbytes(self) -> int:
        return self._hashes.__sizeof__() + self._owners.__sizeof__()

    def add(self, name: str, hashes: bytes) -> None:
        self._hashes += hashes
        self._owners += [name] * (len(hashes) // FINGERPRINT_BYTES)

    def find(self, look: Look) -> list[tuple[str, Likeness]]:
        if not self._owners:
            return []
        frame, entries = Image.fromarray(look.grey).convert("RGB"), _sevens(self._hashes)
        nearest = np.full(len(entries), 8 * HASH_BYTES)
        for whole in np.frombuffer(lookup_hashes(Picture((frame,))), np.uint64).reshape(-1, _WORDS):
            nearest = np.minimum(nearest, _distances(entries, whole).min(axis=1))
        near = np.flatnonzero(nearest <= SAME_WITHIN + _RESIZING)
        same = nearest[near] <= _CLOSE_WITHIN
        if not same.all():
            for own in _sevens(fingerprint(frame) + fingerprint(ImageOps.mirror(frame))):
                same |= _distances(entries[near], own).max(axis=1) <= SAME_WITHIN
        return [
            (self._owners[row], Likeness.SAME if sure else Likeness.LIKELY)
            for row, sure in zip(near.tolist(), same.tolist(), strict=True)
        ]


def _sevens(hashes: bytes | bytearray) -> NDArray[np.uint64]:
    return np.frombuffer(hashes, np.uint64).reshape(-1, FINGERPRINT_BYTES // HASH_BYTES, _WORDS)


def _distances(hashes: NDArray[np.uint64], others: NDArray[np.uint64]) -> NDArray[np.uint16]:
    counts = np.bitwise_count(hashes ^ others)
    return sum((counts[..., word] for word in range(_WORDS)), np.zeros(counts.shape[:-1], np.uint16))
