"""The ways in which a remembered scene may lie in another."""

from collections.abc import Iterator

import numpy as np

from bot.matching.keypoints import MIRROR_MASK
from bot.matching.opencv import cv2
from bot.matching.scene_features import MAX_COARSE_DISTANCE, SceneFeatures
from bot.matching.signature import SceneSignature
from bot.matching.warps import Places, Warp

# Bits of 64 in which the codes of a pair of keypoints may differ. Once their places agree, they need be less alike.
_MAX_CODE_DISTANCE = 12
_MAX_NEARBY_CODE_DISTANCE = 16

_MIN_PAIRS = 7
_MIN_PAIRS_FOR_A_BEND = 20
_RANSAC_ITERATIONS = 500

# How many pixels a keypoint may be from where a warp puts it. Each round of refining a warp allows less.
_MAX_ERROR_PIXELS = 3
_BEND_ERROR_PIXELS = (6, 6, 3, 1.5)
_PERSPECTIVE_ROUNDS = ((12, 3), (6, 1.5), (3, 1.5))  # to be paired, and to fit
_MIN_TILT = 0.03  # with less, the simpler warps serve as well

# A warp past these limits comes from keypoints that agree by chance.
_MIN_AREA_RATIO = 0.03  # the remembered scene's area, in areas of the other
_MAX_AREA_RATIO = 12
_MAX_STRETCH = 2.5
_MAX_DEPTH_RATIO = 2.5  # between the farthest corner and the nearest

_CORNERS = np.array([(0, 0), (1, 0), (0, 1), (1, 1)])
_LANDMARKS = ((0.1, 0.1), (0.9, 0.1), (0.5, 0.5), (0.1, 0.9), (0.9, 0.9))
_MIN_DIFFERENCE_PIXELS = 0.5  # at some landmark, for a warp to be worth trying after another


def alignments(remembered: SceneSignature, shown: SceneFeatures, mirrored: bool) -> Iterator[Warp]:
    """Warps that are worth a check of the detail, the cheapest first, and no two of them alike."""
    tried: list[Places] = []
    for warp in _warps(remembered, shown, mirrored):
        landmarks = warp(_LANDMARKS)
        if all(np.abs(landmarks - earlier).max() > _MIN_DIFFERENCE_PIXELS for earlier in tried):
            tried.append(landmarks)
            yield warp


def _warps(remembered: SceneSignature, shown: SceneFeatures, mirrored: bool) -> Iterator[Warp]:
    coarse_distance = (remembered.coarse_hash ^ shown.coarse_hash(mirrored=mirrored)).bit_count()
    if coarse_distance <= MAX_COARSE_DISTANCE:
        yield Warp.whole(shown.size, mirrored=mirrored)
    if min(len(remembered.codes), len(shown.keypoints.codes)) < _MIN_PAIRS:
        return
    aligner = _KeypointAligner(remembered, shown, mirrored)
    affine = aligner.affine()
    if affine is not None:
        yield affine
        bent = aligner.bent(affine)
        if bent is not None:
            yield bent
    perspective = aligner.in_perspective()
    if perspective is not None:
        yield perspective


class _KeypointAligner:
    """Fits warps to the keypoints that two scenes share."""

    def __init__(self, remembered: SceneSignature, shown: SceneFeatures, mirrored: bool) -> None:
        self._remembered_size = remembered.size
        self._shown_area = shown.grey.size
        self._all_sources = (remembered.places + 0.5) / remembered.size
        self._all_targets = shown.keypoints.places
        codes = remembered.codes ^ (MIRROR_MASK * mirrored)
        self._code_distances = np.bitwise_count(codes[:, None] ^ shown.keypoints.codes)
        self._sources, self._targets = self._mutual_pairs()

    def affine(self) -> Warp | None:
        """The warp of a copy that is cropped, resized, turned or stretched."""
        if len(self._sources) < _MIN_PAIRS:
            return None
        _, inliers = cv2.estimateAffine2D(
            (self._sources * self._remembered_size).astype(np.float32),
            self._targets,
            ransacReprojThreshold=_MAX_ERROR_PIXELS,
            maxIters=_RANSAC_ITERATIONS,
            refineIters=0,
        )
        fitting = inliers.ravel() > 0
        if fitting.sum() < _MIN_PAIRS:
            return None
        warp = Warp.affine(self._sources[fitting], self._targets[fitting])
        return warp if self._is_plausible(warp) else None

    def bent(self, warp: Warp) -> Warp | None:
        """`warp`, refined for a copy that an editor has slanted."""
        for max_error in _BEND_ERROR_PIXELS:
            errors = np.linalg.norm(warp(self._sources) - self._targets, axis=1)
            fitting = errors < max_error
            if fitting.sum() < _MIN_PAIRS_FOR_A_BEND:
                return None
            warp = Warp.quadratic(self._sources[fitting], self._targets[fitting])
        return warp

    def in_perspective(self) -> Warp | None:
        """The warp of a photo of a screen. Few codes survive that, so keypoints are then paired by place too."""
        warp = self._homography(self._sources, self._targets, _MAX_ERROR_PIXELS)
        for radius, max_error in _PERSPECTIVE_ROUNDS:
            if warp is None or np.abs(warp.tilt).max() < _MIN_TILT:
                return None
            sources, targets = self._nearby_pairs(warp, radius)
            warp = self._homography(sources, targets, max_error)
        return warp

    def _homography(self, sources: Places, targets: Places, max_error: float) -> Warp | None:
        if len(sources) < _MIN_PAIRS:
            return None
        source_pixels = sources * self._remembered_size
        homography, inliers = cv2.findHomography(
            source_pixels, targets, cv2.USAC_FAST, max_error, maxIters=_RANSAC_ITERATIONS
        )
        if homography is None or inliers.sum() < _MIN_PAIRS:
            return None
        warp = Warp.perspective(homography * (*self._remembered_size, 1))
        return warp if self._is_plausible(warp) else None

    def _mutual_pairs(self) -> tuple[Places, Places]:
        """The places, in each scene, of the keypoints that are each other's best match."""
        sources = np.arange(len(self._all_sources))
        best_targets = self._code_distances.argmin(axis=1)
        best_sources = self._code_distances.argmin(axis=0)
        are_alike = self._code_distances[sources, best_targets] <= _MAX_CODE_DISTANCE
        paired = are_alike & (best_sources[best_targets] == sources)
        return self._all_sources[paired], self._all_targets[best_targets[paired]]

    def _nearby_pairs(self, warp: Warp, radius: float) -> tuple[Places, Places]:
        """The places of all keypoints that are fairly alike, and within `radius` of each other under `warp`."""
        are_alike = self._code_distances <= _MAX_NEARBY_CODE_DISTANCE
        sources, targets = np.divmod(np.flatnonzero(are_alike), are_alike.shape[1])
        errors = np.linalg.norm(warp(self._all_sources)[sources] - self._all_targets[targets], axis=1)
        nearby = errors < radius
        return self._all_sources[sources[nearby]], self._all_targets[targets[nearby]]

    def _is_plausible(self, warp: Warp) -> bool:
        depths = 1 + _CORNERS @ warp.tilt
        if not depths.max() < _MAX_DEPTH_RATIO * depths.min():
            return False
        longer, shorter = np.linalg.svd(warp.axes.T / self._remembered_size, compute_uv=False)
        area_ratio = warp.area / self._shown_area
        return bool(longer < _MAX_STRETCH * shorter and _MIN_AREA_RATIO < area_ratio < _MAX_AREA_RATIO)
