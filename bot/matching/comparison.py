"""Confirming that a candidate is the same picture."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from bot.matching.alignment import alignments
from bot.matching.description import View
from bot.matching.detail import Overlay
from bot.matching.likeness import Likeness
from bot.matching.looks import Look
from bot.matching.probe import Probe
from bot.matching.rules import agree_mostly, judge_frames, judge_scenes
from bot.matching.warps import Warp


class Pairing(NamedTuple):
    """A view of a description, by its number, that a look may be a copy of."""

    view: int
    look: Look
    mirrored: bool


class _Fit(NamedTuple):
    likeness: Likeness
    view: View
    look: Look
    warp: Warp


def confirm(views: list[View], probe: Probe, pairings: Iterable[Pairing]) -> Likeness:
    """The likeness of a probe to a description's views, starting from the likeliest pairings."""
    remembered = {view.scene: view.duration for view in views}
    fits: dict[Look, _Fit] = {}
    for fit in _fits(views, pairings):
        if len(remembered) == 1 and fit.likeness is Likeness.SAME:
            return Likeness.SAME
        if fit.look not in fits or fit.likeness > fits[fit.look].likeness:
            fits[fit.look] = fit
    if not fits:
        return Likeness.DIFFERENT
    best = max(fits.values(), key=lambda fit: fit.likeness)
    if len(remembered) == 1:
        return best.likeness
    # An edit treats all frames alike, so the way that one scene fits serves for those that found no way of their own.
    every = [fits.get(look, best._replace(look=look)) for look in probe.looks]
    return judge_scenes(_scene_pairs(views, every), remembered, probe.durations)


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


def _scene_pairs(views: list[View], fits: list[_Fit]) -> dict[tuple[int, int], Likeness]:
    pairs: dict[tuple[int, int], Likeness] = {}
    known_views: set[int] = set()
    for fit in fits:
        overlay, known_look = Overlay(fit.view, fit.look, fit.warp), False
        for view in views:
            if view.tiles.shape != fit.view.tiles.shape or (known_look and view.scene in known_views):
                continue
            pair = view.scene, fit.look.scene
            pairs[pair] = max(_judge(overlay, view), pairs.get(pair, Likeness.DIFFERENT))
            if pairs[pair] is Likeness.SAME:
                known_look = True
                known_views.add(view.scene)
    return pairs


def _judge(overlay: Overlay, view: View) -> Likeness:
    tiles = overlay.tiles(view)
    return judge_frames(tiles, overlay.words(view)) if agree_mostly(tiles) else Likeness.DIFFERENT
