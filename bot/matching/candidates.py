"""Which of very many views are worth comparing with a look, in a time that hardly grows with their number."""

from array import array
from collections import defaultdict
from heapq import nlargest

import numpy as np

from bot.matching.alignment import OUTLINE_WITHIN
from bot.matching.keypoints import KEY_BITS, MIRROR
from bot.matching.looks import OUTLINE_MIRROR, Look
from bot.matching.signature import View

# A point is one number: the start of its code, then the number of its view. Sorted, they need no other table.
_VIEW_BITS = 22
_VIEW = np.uint64((1 << _VIEW_BITS) - 1)
_AFTER_KEY = np.uint64((1 << 64 - KEY_BITS) - 1)
_VOTES_WITHIN = 5  # bits
_POINTS_READ = 60  # for each keypoint of the look, on average
_FEWEST_VOTES = 1.5
_MOST = 4


class Candidates:
    """Views are numbered as they are added. Call `seal` after the last."""

    def __init__(self) -> None:
        self._points, self._outlines = array("Q"), array("Q")

    def __len__(self) -> int:
        return len(self._outlines)

    @property
    def nbytes(self) -> int:
        return self._points.__sizeof__() + self._outlines.__sizeof__()

    def add(self, view: View) -> None:
        self._points.frombytes((view.codes & ~_VIEW | np.uint64(len(self))).tobytes())
        self._outlines.append(view.outline)

    def seal(self) -> None:
        np.asarray(self._points).sort()

    def near(self, look: Look) -> list[tuple[int, bool, float]]:
        """The best few views, each with whether it would be mirrored, and how good a candidate it is."""
        found: dict[tuple[int, bool], float] = defaultdict(float)
        for mirrored in (False, True):
            for view, score in (*self._by_outline(look, mirrored).items(), *self._by_votes(look, mirrored).items()):
                found[view, mirrored] += score
        return [(*best, found[best]) for best in nlargest(_MOST, found, key=found.__getitem__)]

    def _by_outline(self, look: Look, mirrored: bool) -> dict[int, float]:
        distances = np.bitwise_count(np.asarray(self._outlines) ^ np.uint64(look.outline) ^ OUTLINE_MIRROR * mirrored)
        close = np.flatnonzero(distances <= OUTLINE_WITHIN)
        best = close[np.argsort(distances[close])[:_MOST]]
        return {view: 2.0 * (OUTLINE_WITHIN + 1 - int(distances[view])) for view in best.tolist()}

    def _by_votes(self, look: Look, mirrored: bool) -> dict[int, float]:
        points, codes = np.asarray(self._points), look.keypoints.codes ^ MIRROR * mirrored
        keys = ((codes[:, None] ^ look.keypoints.doubts) & ~_AFTER_KEY).ravel()
        order = np.argsort(keys)  # sorted keys are found several times faster
        starts = np.searchsorted(points, keys[order])
        lengths = np.searchsorted(points, keys[order] | _AFTER_KEY, side="right") - starts
        # The commonest keys say the least and cost the most, so they are the ones left unread.
        rarest = np.argsort(lengths)
        rarest = rarest[np.cumsum(lengths[rarest]) <= _POINTS_READ * len(codes)]
        starts, lengths = starts[rarest], lengths[rarest]
        read = points[np.repeat(starts + lengths - np.cumsum(lengths), lengths) + np.arange(lengths.sum())]
        voters = np.repeat(order[rarest] // look.keypoints.doubts.shape[1], lengths)
        close = np.bitwise_count((read ^ codes[voters]) & ~_VIEW) <= _VOTES_WITHIN
        ballots = np.unique(voters[close] << _VIEW_BITS | (read[close] & _VIEW).astype(np.intp))
        voters, views = np.divmod(ballots, 1 << _VIEW_BITS)
        named, which = np.unique(views, return_inverse=True)
        votes = np.bincount(which, 1 / np.bincount(voters)[voters])  # a keypoint shares its one vote out
        return {int(named[best]): votes[best] for best in np.argsort(-votes)[:_MOST] if votes[best] >= _FEWEST_VOTES}
