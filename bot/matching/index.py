"""Finding a picture among many descriptions."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bot.imaging import fingerprint
from bot.matching.description import SCENE, is_description, is_fingerprint, is_new
from bot.matching.likeness import Hit, Likeness
from bot.matching.probe import Probe, tiles

MOST_ENTRIES = 2_000
INDEX_MEMORY = 80_000_000


class Index:
    def __init__(self, entries: Iterable[tuple[str, bytes]]) -> None:
        self._entries = [(name, data) for name, data in entries if is_description(data)]
        self.nbytes = sum(len(data) for _, data in self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def find(self, probe: Probe) -> list[Hit]:
        hits = [Hit(name, likeness) for name, data in self._entries if (likeness := compare(probe, data))]
        return sorted(hits, key=lambda hit: -hit.likeness)


def compare(probe: Probe, description: bytes) -> Likeness:
    if is_fingerprint(description):
        return Likeness.SAME if fingerprint.Index([("old", description)]).find(probe.hashes) else Likeness.DIFFERENT
    if not is_new(description):
        return Likeness.DIFFERENT
    scenes = np.frombuffer(description, SCENE, offset=4)
    found = sum(any(_shows(scene, *look) for looks in probe.scenes for look in looks) for scene in scenes)
    return Likeness.SAME if 2 * found >= len(scenes) else Likeness.DIFFERENT


def _shows(scene: Any, grey: Any, xy: Any, codes: Any) -> bool:
    import cv2

    pairs = cv2.BFMatcher(cv2.NORM_HAMMING, True).match(scene["codes"], codes) if len(xy) else ()
    if len(pairs := [pair for pair in pairs if pair.distance <= 64]) < 14:
        return False
    ours, theirs = scene["xy"][[p.queryIdx for p in pairs]].astype(np.float32), xy[[p.trainIdx for p in pairs]]
    warp, inliers = cv2.estimateAffine2D(theirs, ours, maxIters=300)
    if inliers.sum() < 14:
        return False
    seen = tiles(cv2.warpAffine(grey, warp, scene["size"].tolist()))
    both = (seen > 0) & (scene["tiles"] > 0)
    return bool(both.sum() >= 6 and (np.bitwise_count(seen ^ scene["tiles"])[both] <= 13).mean() >= 0.6)
