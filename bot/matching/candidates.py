"""Which of very many remembered scenes are worth a comparison, in a time that hardly grows with their number."""

import sys
from array import array
from collections import defaultdict
from heapq import nlargest
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bot.matching.codes import Codes, Floats
from bot.matching.keypoints import KEY_BITS, MIRROR_MASK
from bot.matching.scene_features import MAX_COARSE_DISTANCE, SceneFeatures

# A posting is one number: the start of a keypoint's code, then the ID of its scene. Sorted, they need no other table.
_SCENE_ID_BITS = 22
_SCENE_ID_MASK = np.uint64((1 << _SCENE_ID_BITS) - 1)
_AFTER_KEY_MASK = np.uint64((1 << (64 - KEY_BITS)) - 1)

_MAX_VOTING_DISTANCE = 6  # bits
_VOTE_DECAY_PER_BIT = 0.7
_POSTINGS_READ_PER_KEYPOINT = 60  # on average
_MIN_VOTES = 0.6
_VOTES_PER_COARSE_BIT = 1.0
_MAX_CANDIDATES = 4


class Candidate(NamedTuple):
    """A remembered scene that another may be a copy of. A higher score is a better chance."""

    scene_id: int
    mirrored: bool
    score: float


class CandidateIndex:
    """An inverted index of scenes, whose IDs count up from 0 as they are added. Call `seal` after the last."""

    def __init__(self) -> None:
        self._postings = array("Q")
        self._coarse_hashes = array("Q")

    @property
    def nbytes(self) -> int:
        return sys.getsizeof(self._postings) + sys.getsizeof(self._coarse_hashes)

    def add(self, coarse_hash: int, codes: Codes) -> None:
        scene_id = np.uint64(len(self._coarse_hashes))
        postings = (codes & ~_SCENE_ID_MASK) | scene_id
        self._postings.frombytes(postings.tobytes())
        self._coarse_hashes.append(coarse_hash)

    def seal(self) -> None:
        np.asarray(self._postings).sort()

    def near(self, scene: SceneFeatures) -> list[Candidate]:
        """The best few candidates, the best first."""
        scores: dict[tuple[int, bool], float] = defaultdict(float)
        for mirrored in (False, True):
            for found in (self._by_coarse_hash(scene, mirrored), self._by_votes(scene, mirrored)):
                for scene_id, score in found.items():
                    scores[scene_id, mirrored] += score
        candidates = [Candidate(scene_id, mirrored, score) for (scene_id, mirrored), score in scores.items()]
        return nlargest(_MAX_CANDIDATES, candidates, key=lambda candidate: candidate.score)

    def _by_coarse_hash(self, scene: SceneFeatures, mirrored: bool) -> dict[int, float]:
        coarse_hash = np.uint64(scene.coarse_hash(mirrored=mirrored))
        distances = np.bitwise_count(np.asarray(self._coarse_hashes) ^ coarse_hash)
        close = np.flatnonzero(distances <= MAX_COARSE_DISTANCE)
        closest = close[np.argsort(distances[close])[:_MAX_CANDIDATES]]
        return {
            scene_id: _VOTES_PER_COARSE_BIT * (MAX_COARSE_DISTANCE + 1 - int(distances[scene_id]))
            for scene_id in closest.tolist()
        }

    def _by_votes(self, scene: SceneFeatures, mirrored: bool) -> dict[int, float]:
        """Each keypoint votes for the scenes that have a keypoint like it."""
        if not self._postings:
            return {}
        codes = scene.keypoints.codes ^ (MIRROR_MASK * mirrored)
        voters, postings = self._read_postings(codes, scene.keypoints.doubt_masks)
        distances = np.bitwise_count((postings ^ codes[voters]) & ~_SCENE_ID_MASK)
        close = distances <= _MAX_VOTING_DISTANCE
        weights = _vote_weights(voters[close], postings[close], distances[close])
        scene_ids, positions = np.unique(postings[close] & _SCENE_ID_MASK, return_inverse=True)
        votes = np.bincount(positions, weights)
        winners = np.argsort(-votes)[:_MAX_CANDIDATES]
        return {int(scene_ids[winner]): votes[winner] for winner in winners if votes[winner] >= _MIN_VOTES}

    def _read_postings(self, codes: Codes, doubt_masks: Codes) -> tuple[NDArray[np.intp], Codes]:
        """Postings that have the key of one of `codes`: the position of that code, and the posting."""
        postings = np.asarray(self._postings)
        keys = ((codes[:, None] ^ doubt_masks) & ~_AFTER_KEY_MASK).ravel()
        key_order = np.argsort(keys)  # sorted keys are found several times faster
        keys = keys[key_order]
        starts = np.searchsorted(postings, keys)
        lengths = np.searchsorted(postings, keys | _AFTER_KEY_MASK, side="right") - starts

        # The commonest keys say the least and cost the most, so they are the ones left unread.
        rarest = np.argsort(lengths)
        rarest = rarest[np.cumsum(lengths[rarest]) <= _POSTINGS_READ_PER_KEYPOINT * len(codes)]
        code_positions = key_order[rarest] // doubt_masks.shape[1]
        return np.repeat(code_positions, lengths[rarest]), postings[_ranges(starts[rarest], lengths[rarest])]


def _vote_weights(voters: NDArray[np.intp], postings: Codes, distances: NDArray[np.uint8]) -> Floats:
    """A vote counts for less when its codes differ more, or when either matches many others, as letters do."""
    _, posting_numbers, votes_per_posting = np.unique(postings, return_inverse=True, return_counts=True)
    votes_per_voter = np.bincount(voters)
    commonness = votes_per_posting[posting_numbers] * np.sqrt(votes_per_voter[voters])
    return np.asarray(_VOTE_DECAY_PER_BIT**distances / commonness)


def _ranges(starts: NDArray[np.intp], lengths: NDArray[np.intp]) -> NDArray[np.intp]:
    """The numbers of many ranges, one after another."""
    numbers_before = np.cumsum(lengths) - lengths
    return np.asarray(np.repeat(starts - numbers_before, lengths) + np.arange(lengths.sum()))
