"""Finding a picture among many entries."""

import sys
from array import array
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from heapq import nlargest

from bot.matching.candidates import Candidates
from bot.matching.comparison import Pairing, confirm
from bot.matching.features import Features
from bot.matching.fingerprints import Fingerprints
from bot.matching.likeness import Hit, Likeness
from bot.matching.signature import is_fingerprint, read

MAX_ENTRIES = 2_000  # of one server
INDEX_MEMORY = 56_000_000  # for all servers. A full one fits even if each of its entries is as large as can be.
_MOST_CONFIRMED = 4


class Index:
    """Signatures and fingerprints by name. Blank and damaged ones are left out. It never changes."""

    def __init__(self, entries: Iterable[tuple[str, bytes]]) -> None:
        self._described: list[tuple[str, bytes]] = []
        self._candidates, self._fingerprints = Candidates(), Fingerprints()
        self._owners = array("I")  # for each view, the number of its entry
        self._count = self.nbytes = 0
        for name, data in entries:
            if is_fingerprint(data):
                self._fingerprints.add(name, data)
            elif views := read(data):
                for view in views:
                    self._candidates.add(view)
                    self._owners.append(len(self._described))
                self._described.append(entry := (name, data))
                self.nbytes += sys.getsizeof(entry) + sys.getsizeof(data)
            else:
                continue
            self._count += 1
            self.nbytes += sys.getsizeof(name)
        self._candidates.seal()
        self.nbytes += self._candidates.nbytes + self._fingerprints.nbytes
        self.nbytes += sys.getsizeof(self._described) + sys.getsizeof(self._owners)

    def __len__(self) -> int:
        return self._count

    def find(self, probe: Features) -> list[Hit]:
        """The entries that `probe` is or may be a copy of, the best first."""
        old = (found for look in probe.looks for found in self._fingerprints.find(look))
        best: dict[str, Likeness] = {}
        for name, likeness in (*self._confirmed(probe), *old):
            best[name] = max(likeness, best.get(name, likeness))
        return sorted((Hit(*found) for found in best.items() if found[1]), key=lambda hit: -hit.likeness)

    def _confirmed(self, probe: Features) -> Iterator[tuple[str, Likeness]]:
        if not self._described:
            return
        scores: dict[int, float] = defaultdict(float)
        pairings: dict[int, list[Pairing]] = defaultdict(list)
        for look in probe.looks:
            for view, mirrored, score in self._candidates.near(look):
                entry = self._owners[view]
                scores[entry] += score
                pairings[entry].append(Pairing(view - bisect_left(self._owners, entry), look, mirrored))
        for entry in nlargest(_MOST_CONFIRMED, scores, key=scores.__getitem__):
            name, data = self._described[entry]
            yield name, confirm(read(data), probe, pairings[entry])


def compare(probe: Features, signature: bytes) -> Likeness:
    """The likeness of one pair. A square signature may be of a thumbnail that was squashed to that shape."""
    index = Index([("", signature)])
    hits = index.find(probe)
    if not hits and any(view.size[0] == view.size[1] for view in read(signature)):
        hits = [hit for squashed in probe.squashed() for hit in index.find(squashed)]
    return max((hit.likeness for hit in hits), default=Likeness.DIFFERENT)
