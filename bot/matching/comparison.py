"""Confirming that a candidate is the same picture."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from bot.matching.alignment import alignments
from bot.matching.detail import Overlay
from bot.matching.features import Features
from bot.matching.likeness import Change, Likeness
from bot.matching.motion import motion_by_tile, other_things_move
from bot.matching.rules import DIFFERENT, Judgement, judge_clip, judge_scene
from bot.matching.scene_features import SceneFeatures
from bot.matching.signature import SceneSignature
from bot.matching.warps import Warp


class Pairing(NamedTuple):
    """A scene of a signature, by its position, and a shown scene that may be a copy of it."""

    position: int
    shown: SceneFeatures
    mirrored: bool


class _Fit(NamedTuple):
    """A way to lay a shown scene over a remembered one, and how well they then agree."""

    judgement: Judgement
    remembered: SceneSignature
    shown: SceneFeatures
    warp: Warp


def confirm(remembered: list[SceneSignature], features: Features, pairings: Iterable[Pairing]) -> Judgement:
    """Judge a picture against the scenes of a signature, starting from the likeliest pairings."""
    fits = _fits(remembered, pairings)
    is_still = len({scene.scene for scene in remembered}) == 1
    if is_still:
        return _confirm_still(fits, features)
    return _confirm_clip(fits, remembered, features)


def _fits(remembered: list[SceneSignature], pairings: Iterable[Pairing]) -> Iterator[_Fit]:
    """The fits in which two scenes are alike. A shown scene that has proved the same is not tried further."""
    settled: set[SceneFeatures] = set()
    for position, shown, mirrored in pairings:
        if shown in settled:
            continue
        scene = remembered[position]
        for warp in alignments(scene, shown, mirrored):
            judgement = judge_scene(Overlay(scene, shown, warp), scene)
            if judgement.likeness is Likeness.SAME:
                settled.add(shown)
            if judgement.likeness is not Likeness.DIFFERENT:
                yield _Fit(judgement, scene, shown, warp)
            # A rough alignment makes a whole copy seem to have changed, so the finer ones get their turn.
            if judgement.is_whole_copy:
                break


def _rank(judgement: Judgement) -> tuple[int, int]:
    return judgement.likeness, -judgement.change


def _confirm_still(fits: Iterable[_Fit], features: Features) -> Judgement:
    best = DIFFERENT
    for fit in fits:
        best = max(best, fit.judgement, key=_rank)
        if best.is_whole_copy:
            break
    is_in_a_clip = len(features.durations) > 1
    if is_in_a_clip:
        return Judgement(best.likeness, best.change | Change.REFRAMED)
    return best


def _confirm_clip(fits: Iterable[_Fit], remembered: list[SceneSignature], features: Features) -> Judgement:
    """Judge each remembered scene against the shown one that is most like it, and the other way round."""
    overlays = _overlays(fits, features)
    if not overlays:
        return DIFFERENT
    scores = np.array([[overlay.score(scene) for overlay in overlays] for scene in remembered])
    closest = set(enumerate(scores.argmax(axis=1).tolist()))
    closest |= {(row, column) for column, row in enumerate(scores.argmax(axis=0).tolist())}

    pairs: dict[tuple[int, int], Judgement] = {}
    matched: dict[int, SceneSignature] = {}
    for row, column in closest:
        if scores[row, column] <= 0:
            continue
        scene = remembered[row]
        steady = motion_by_tile(scene, remembered) == 0
        judgement = judge_scene(overlays[column], scene, steady)
        if judgement.likeness is not Likeness.DIFFERENT:
            pair = (scene.scene, features.scenes[column].scene)
            pairs[pair] = max(pairs.get(pair, DIFFERENT), judgement, key=_rank)
            matched[row] = scene

    durations = {scene.scene: scene.duration for scene in remembered}
    likenesses = {pair: judgement.likeness for pair, judgement in pairs.items()}
    likeness = judge_clip(likenesses, durations, features.durations)
    if likeness is Likeness.SAME and other_things_move(matched.values(), remembered, features.scenes):
        likeness = Likeness.LIKELY
    return Judgement(likeness, _change_of_clip(pairs, len(durations), len(features.durations)))


def _overlays(fits: Iterable[_Fit], features: Features) -> list[Overlay]:
    """An overlay for every shown scene, or none if no scene fits."""
    best_fits: dict[SceneFeatures, _Fit] = {}
    for fit in fits:
        earlier = best_fits.get(fit.shown, fit)
        best_fits[fit.shown] = max(earlier, fit, key=lambda each: _rank(each.judgement))
    if not best_fits:
        return []
    # An edit treats all frames alike, so the best fit serves for the scenes that found none of their own.
    best_of_all = max(best_fits.values(), key=lambda fit: _rank(fit.judgement))
    overlays = []
    for shown in features.scenes:
        fit = best_fits.get(shown, best_of_all)
        overlays.append(Overlay(fit.remembered, shown, fit.warp))
    return overlays


def _change_of_clip(pairs: dict[tuple[int, int], Judgement], remembered_count: int, shown_count: int) -> Change:
    """A scene that is left out is a hidden part, and one that is new is something around the original."""
    least_changes: dict[int, Change] = {}  # by the number of the remembered scene
    resaved_shown = set()
    for (remembered_number, shown_number), judgement in pairs.items():
        earlier = least_changes.get(remembered_number, judgement.change)
        least_changes[remembered_number] = min(earlier, judgement.change)
        if judgement.change <= Change.SPOT_HIDDEN:
            resaved_shown.add(shown_number)

    change = Change.NONE
    for scene_change in least_changes.values():
        change |= scene_change
    if len(least_changes) < remembered_count:
        change |= Change.PART_HIDDEN
    if len(resaved_shown) < shown_count:
        change |= Change.REFRAMED
    return change
