"""The ways in which a remembered picture may lie in another."""

from collections.abc import Iterator

import numpy as np

from bot.matching.keypoints import MIRROR
from bot.matching.looks import OUTLINE_MIRROR, Look
from bot.matching.opencv import cv2
from bot.matching.signature import View
from bot.matching.warps import Places, Warp

OUTLINE_WITHIN = 12  # bits of 64
_PAIR_WITHIN = 12  # bits of 64
_FEWEST_PAIRS, _FEWEST_FOR_A_SLANT = 7, 20
_PIXELS_OFF = 3
_SMALLEST, _LARGEST = 0.03, 12  # the remembered picture's area, in areas of the other
_MOST_STRETCH = 2.5
_LANDMARKS = ((0.1, 0.1), (0.9, 0.1), (0.5, 0.5), (0.1, 0.9), (0.9, 0.9))
_ALIKE_WITHIN = 0.5  # pixels


def alignments(view: View, look: Look, mirrored: bool) -> Iterator[Warp]:
    """Warps that are worth a check of the detail, the cheapest first, and no two of them alike."""
    tried: list[Places] = []
    for warp in _warps(view, look, mirrored):
        places = warp(_LANDMARKS)
        if all(np.abs(places - earlier).max() > _ALIKE_WITHIN for earlier in tried):
            tried.append(places)
            yield warp


def _warps(view: View, look: Look, mirrored: bool) -> Iterator[Warp]:
    if (view.outline ^ look.outline ^ int(OUTLINE_MIRROR) * mirrored).bit_count() <= OUTLINE_WITHIN:
        yield Warp.whole(look.size, mirrored=mirrored)
    if min(len(view.codes), len(look.keypoints.codes)) < _FEWEST_PAIRS:
        return
    here, there = _pairs(view, look, mirrored)
    if len(here) < _FEWEST_PAIRS:
        return
    _, inliers = cv2.estimateAffine2D(here, there, ransacReprojThreshold=_PIXELS_OFF, maxIters=500, refineIters=0)
    if (fit := inliers.ravel() > 0).sum() < _FEWEST_PAIRS:
        return
    here = (here + 0.5) / view.size
    if not _is_plausible(warp := Warp.fitted(here[fit], there[fit]), view, look):
        return
    yield warp
    for pixels_off in (2 * _PIXELS_OFF, 2 * _PIXELS_OFF, _PIXELS_OFF, _PIXELS_OFF / 2):
        if (fit := np.linalg.norm(warp(here) - there, axis=1) < pixels_off).sum() < _FEWEST_FOR_A_SLANT:
            return
        warp = Warp.fitted(here[fit], there[fit], slanted=True)
    yield warp


def _pairs(view: View, look: Look, mirrored: bool) -> tuple[Places, Places]:
    """The places, in each picture, of the keypoints that are each other's best match."""
    distances = np.bitwise_count((view.codes ^ MIRROR * mirrored)[:, None] ^ look.keypoints.codes)
    ours, theirs = np.arange(len(view.codes)), distances.argmin(axis=1)
    paired = (distances[ours, theirs] <= _PAIR_WITHIN) & (distances.argmin(axis=0)[theirs] == ours)
    return view.places[paired].astype(np.float32), look.keypoints.places[theirs[paired]]


def _is_plausible(warp: Warp, view: View, look: Look) -> bool:
    longer, shorter = np.linalg.svd(warp.weights[1:].T / view.size, compute_uv=False)
    return bool(longer < _MOST_STRETCH * shorter and _SMALLEST < warp.area / look.grey.size < _LARGEST)
