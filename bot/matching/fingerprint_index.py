"""Looking up the entries of release 0.1, which hold seven hashes: of the whole picture, and of six slight crops."""

import sys

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from bot.imaging.picture import Picture
from bot.matching.fingerprint import (
    FINGERPRINT_BYTES,
    HASH_BYTES,
    HASH_WORDS,
    MAX_SAME_DISTANCE_BITS,
    fingerprint,
    fingerprint_words,
    hash_words,
    lookup_hashes,
)
from bot.matching.likeness import Hit, Likeness
from bot.matching.scene_features import SceneFeatures

# Bits of 256. Plain copies are within the first, and look-alikes mostly between the two.
_MAX_SAME_DISTANCE = 28
_MAX_LIKELY_DISTANCE = MAX_SAME_DISTANCE_BITS + 4  # a scene is resized once more than the frames that 0.1 hashed


class FingerprintIndex:
    """Fingerprints by name. Threads may share it once all are added."""

    def __init__(self) -> None:
        self._fingerprints = bytearray()
        self._names: list[str] = []

    @property
    def nbytes(self) -> int:
        return sys.getsizeof(self._fingerprints) + sys.getsizeof(self._names)

    def add(self, name: str, data: bytes) -> None:
        self._fingerprints += data
        self._names += [name] * (len(data) // FINGERPRINT_BYTES)

    def find(self, scene: SceneFeatures) -> list[Hit]:
        """The entries that a scene is, or may be, a copy of."""
        if not self._names:
            return []
        frame = Image.fromarray(scene.grey).convert("RGB")
        entries = fingerprint_words(self._fingerprints)
        nearest = np.full(len(entries), 8 * HASH_BYTES)
        for whole in hash_words(lookup_hashes(Picture((frame,)))):
            nearest = np.minimum(nearest, _distances(entries, whole).min(axis=1))
        rows = np.flatnonzero(nearest <= _MAX_LIKELY_DISTANCE)

        # A copy that is not that close to any one hash is still the same if all seven of its own agree.
        are_same = nearest[rows] <= _MAX_SAME_DISTANCE
        if not are_same.all():
            for own in fingerprint_words(fingerprint(frame) + fingerprint(ImageOps.mirror(frame))):
                are_same |= _distances(entries[rows], own).max(axis=1) <= MAX_SAME_DISTANCE_BITS

        hits = []
        for row, is_same in zip(rows.tolist(), are_same.tolist(), strict=True):
            likeness = Likeness.SAME if is_same else Likeness.LIKELY
            hits.append(Hit(self._names[row], likeness))
        return hits


def _distances(hashes: NDArray[np.uint64], others: NDArray[np.uint64]) -> NDArray[np.uint16]:
    """In how many bits hashes differ. NumPy adds four columns several times faster than it sums such short rows."""
    bit_counts = np.bitwise_count(hashes ^ others)
    distances = np.zeros(bit_counts.shape[:-1], np.uint16)
    for word in range(HASH_WORDS):
        distances += bit_counts[..., word]
    return distances
