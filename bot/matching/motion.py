"""Whether the same things move in two clips, which may share only a room or a game's display."""

from collections.abc import Iterable

import numpy as np

from bot.matching.codes import Codes, Floats
from bot.matching.keypoints import MIRROR
from bot.matching.looks import Look
from bot.matching.signature import View

_MOVED_BITS = 9  # of a tile's 32
_FOUND_WITHIN = 6  # bits of 64
_FEWEST_POINTS = 40
_FOUND_IN_A_COPY = 0.06  # low, because two copies are seldom sampled at the same moments


def other_things_move(matched: Iterable[View], views: list[View], looks: list[Look]) -> bool:
    """Whether the `matched` views have many keypoints on moving things, and `looks` have hardly any of those."""
    codes = np.concatenate([_moving_codes(view, views) for view in matched])
    if len(codes) < _FEWEST_POINTS:
        return False
    both_ways = np.stack([codes, codes ^ MIRROR])
    found = np.zeros(both_ways.shape, bool)
    for look in looks:
        found |= (np.bitwise_count(both_ways[..., None] ^ look.keypoints.codes) <= _FOUND_WITHIN).any(axis=2)
    return bool(found.mean(axis=1).max() < _FOUND_IN_A_COPY)


def restlessness(view: View, views: list[View]) -> Floats:
    """For each tile of a view, the part of the other scenes in which it is different."""
    others = [other.tiles for other in views if other.scene != view.scene and other.tiles.shape == view.tiles.shape]
    return np.asarray((np.bitwise_count(np.array(others or [view.tiles]) ^ view.tiles) > _MOVED_BITS).mean(axis=0))


def _moving_codes(view: View, views: list[View]) -> Codes:
    columns, rows = (view.places / view.size * view.tiles.shape[::-1]).astype(int).T
    moving = restlessness(view, views)[rows, columns] > 1 / 2
    # A moving tile may hold some of the room as well, which another scene then has in the same place.
    for other in views:
        if other.scene != view.scene:
            moving &= np.abs(view.places[:, None].astype(int) - other.places).max(axis=2).min(axis=1, initial=99) > 1
    return view.codes[moving]
