"""Confirming that a candidate is the same picture."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from typing import NamedTuple

import numpy as np

from bot.matching.alignment import alignments
from bot.matching.detail import Flags, Overlay
from bot.matching.features import Features
from bot.matching.likeness import Likeness
from bot.matching.looks import Look
from bot.matching.motion import other_things_move, restlessness
from bot.matching.rules import agree_mostly, judge_frames, judge_scenes
from bot.matching.signature import View
from bot.matching.warps import Warp


class Pairing(NamedTuple):
    """A view of a signature, by its number, that a look may be a copy of."""

    view: int
    look: Look
    mirrored: bool


class _Fit(NamedTuple):
    likeness: Likeness
    view: View
    look: Look
    warp: Warp


def confirm(views: list[View], probe: Features, pairings: Iterable[Pairing]) -> Likeness:
    """The likeness of a probe to a signature's views, starting from the likeliest pairings."""
    still = len({view.scene for view in views}) == 1
    fits: dict[Look, _Fit] = {}
    for fit in _fits(views, pairings):
        if still and fit.likeness is Likeness.SAME:
            return Likeness.SAME
        if fit.look not in fits or fit.likeness > fits[fit.look].likeness:
            fits[fit.look] = fit
    if not fits:
        return Likeness.DIFFERENT
    best = max(fits.values(), key=lambda fit: fit.likeness)
    if still:
        return best.likeness
    # An edit treats all frames alike, so the way that one scene fits serves for those that found no way of their own.
    return _by_scenes(views, probe, [fits.get(look, best._replace(look=look)) for look in probe.looks])


def _fits(views: list[View], pairings: Iterable[Pairing]) -> Iterator[_Fit]:
    settled: set[Look] = set()
    for number, look, mirrored in pairings:
        view = views[number]
        for warp in () if look in settled else alignments(view, look, mirrored):
            if likeness := _judge(Overlay(view, look, warp), view):
                yield _Fit(likeness, view, look, warp)
            if likeness is Likeness.SAME:
                settled.add(look)
                break


def _by_scenes(views: list[View], probe: Features, fits: list[_Fit]) -> Likeness:
    """Judge each view against the look that is most like it, and each look against such a view."""
    overlays = [Overlay(fit.view, fit.look, fit.warp) for fit in fits]
    scores = np.array([[overlay.score(view) for overlay in overlays] for view in views])
    closest = {*enumerate(scores.argmax(axis=1).tolist()), *zip(scores.argmax(axis=0).tolist(), count())}
    pairs: dict[tuple[int, int], Likeness] = defaultdict(lambda: Likeness.DIFFERENT)
    matched = {}
    for row, column in closest:
        view, overlay = views[row], overlays[column]
        if scores[row, column] > 0 and (likeness := _judge(overlay, view, restlessness(view, views) == 0)):
            pair = view.scene, fits[column].look.scene
            pairs[pair] = max(pairs[pair], likeness)
            matched[row] = view
    likeness = judge_scenes(pairs, {view.scene: view.duration for view in views}, probe.durations)
    if likeness is Likeness.SAME and other_things_move(matched.values(), views, probe.looks):
        return Likeness.LIKELY
    return likeness


def _judge(overlay: Overlay, view: View, steady: Flags | bool = True) -> Likeness:
    tiles = overlay.tiles(view)
    return (
        judge_frames(tiles, overlay.words(view), overlay.filled, steady) if agree_mostly(tiles) else Likeness.DIFFERENT
    )
