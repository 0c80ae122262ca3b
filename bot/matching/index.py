"""Finding a picture among many entries."""

import sys
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from heapq import nlargest

from bot.matching.candidates import CandidateIndex
from bot.matching.comparison import Pairing, confirm
from bot.matching.features import Features
from bot.matching.fingerprint import is_fingerprint
from bot.matching.fingerprint_index import FingerprintIndex
from bot.matching.likeness import Hit, Likeness
from bot.matching.signature import SceneSignature, read

MAX_ENTRIES = 2_000  # of one server
_MAX_SHORTLISTED = 4

# Keypoints are nearly all of an index's memory, and a part of them is enough to find a candidate.
_MAX_INDEXED_KEYPOINTS_PER_ENTRY = 288


@dataclass(frozen=True)
class Shortlist:
    """The few entries that a picture may be a copy of. It takes their signatures to be sure."""

    features: Features
    pairings: Mapping[str, list[Pairing]]  # by the entry's name
    fingerprint_hits: list[Hit]

    @property
    def names(self) -> list[str]:
        """The entries whose signatures `confirm` needs."""
        return list(self.pairings)

    @property
    def is_empty(self) -> bool:
        return not self.pairings and not self.fingerprint_hits

    def confirm(self, signatures: Mapping[str, bytes]) -> list[Hit]:
        """The entries that the picture is or may be a copy of, the best first. One with no signature is left out."""
        hits = list(self.fingerprint_hits)
        for name, pairings in self.pairings.items():
            scenes = read(signatures.get(name, b""))
            # The entry may have been given another signature since it was indexed.
            valid_pairings = [pairing for pairing in pairings if pairing.position < len(scenes)]
            likeness, change = confirm(scenes, self.features, valid_pairings)
            if likeness is not Likeness.DIFFERENT:
                hits.append(Hit(name, likeness, change))
        hits.sort(key=lambda hit: hit.likeness, reverse=True)
        best_by_name: dict[str, Hit] = {}
        for hit in hits:
            best_by_name.setdefault(hit.name, hit)
        return list(best_by_name.values())


class Index:
    """Finds the entries that are worth comparing with a picture. It keeps no signatures, and never changes."""

    def __init__(self, entries: Iterable[tuple[str, bytes]], *, whole_copies_only: bool = False) -> None:
        """`entries` are names with their signatures. Blank and damaged ones are left out.

        An index for `whole_copies_only` misses crops and the like, and takes a twentieth of the memory.
        """
        self._max_keypoints = 0 if whole_copies_only else _MAX_INDEXED_KEYPOINTS_PER_ENTRY
        self._candidates = CandidateIndex()
        self._fingerprints = FingerprintIndex()
        self._names: list[str] = []
        self._entry_of_scene = array("I")  # for each scene's ID, a position in `_names`
        for name, data in entries:
            self._add(name, data)
        self._candidates.seal()
        self.nbytes = (
            self._candidates.nbytes
            + self._fingerprints.nbytes
            + sum(map(sys.getsizeof, (self._entry_of_scene, self._names, *self._names)))
        )

    def __len__(self) -> int:
        return len(self._names)

    def shortlist(self, features: Features) -> Shortlist:
        """The first half of a look-up."""
        scores: dict[str, float] = defaultdict(float)
        pairings: dict[str, list[Pairing]] = defaultdict(list)
        fingerprint_hits = []
        for scene in features.scenes:
            fingerprint_hits += self._fingerprints.find(scene)
            for candidate in self._candidates.near(scene):
                entry = self._entry_of_scene[candidate.scene_id]
                first_scene_id = bisect_left(self._entry_of_scene, entry)
                name = self._names[entry]
                scores[name] += candidate.score
                pairings[name].append(Pairing(candidate.scene_id - first_scene_id, scene, candidate.mirrored))
        best_names = nlargest(_MAX_SHORTLISTED, scores, key=lambda name: scores[name])
        return Shortlist(features, {name: pairings[name] for name in best_names}, fingerprint_hits)

    def _add(self, name: str, data: bytes) -> None:
        if is_fingerprint(data):
            self._fingerprints.add(name, data)
            self._names.append(name)
            return
        scenes = read(data)
        if scenes:
            self._add_scenes(scenes)
            self._names.append(name)

    def _add_scenes(self, scenes: list[SceneSignature]) -> None:
        keypoint_count = sum(len(scene.codes) for scene in scenes)
        for scene in scenes:
            codes = scene.codes
            if keypoint_count > self._max_keypoints:
                # The last ones are of the coarsest levels, which survive the most edits.
                kept = len(codes) * self._max_keypoints // keypoint_count
                codes = codes[len(codes) - kept :]
            self._candidates.add(scene.coarse_hash, codes)
            self._entry_of_scene.append(len(self._names))


def compare(features: Features, signature: bytes) -> Likeness:
    """The likeness of one pair. A square signature may be of a thumbnail that was squashed to that shape."""
    signatures = {"": signature}
    index = Index(signatures.items())
    hits = index.shortlist(features).confirm(signatures)
    is_square = any(scene.size[0] == scene.size[1] for scene in read(signature))
    if not hits and is_square:
        for stretched in features.stretched():
            hits += index.shortlist(stretched).confirm(signatures)
    return max((hit.likeness for hit in hits), default=Likeness.DIFFERENT)
