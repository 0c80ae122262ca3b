"""Whether the same things move in two clips, which may share only a room or a game's display."""

from collections.abc import Iterable

import numpy as np

from bot.matching.codes import Codes
from bot.matching.description import View
from bot.matching.keypoints import MIRROR
from bot.matching.looks import Look

_MOVED_BITS = 9  # of a tile's 32
_FOUND_WITHIN = 6  # bits of 64
_FEWEST_POINTS = 40
_FOUND_IN_A_COPY = 0.06  # low, because two copies are seldom sampled at the same moments


def other_things_move(matched: Iterable[View], views: list[View], looks: list[Look]) -> bool:
    """Whether the `matched` ones of `views` have many keypoints on moving things, and `looks` have hardly any of them."""
    codes = np.concatenate([_moving_codes(view, views) for view in matched])
    if len(codes) < _FEWEST_POINTS:
        return False
    both_ways = np.stack([codes, codes ^ MIRROR])
    found = np.zeros(both_ways.shape, bool)
    for look in looks:
        found |= (np.bitwise_count(both_ways[..., None] ^ look.keypoints.codes) <= _FOUND_WITHIN).any(axis=2)
    return bool(found.mean(axis=1).max() < _FOUND_IN_A_COPY)


def _moving_codes(view: View, views: list[View]) -> Codes:
    """Those of the keypoints whose tiles are unlike the same tiles of most other scenes."""
    others = [other.tiles for other in views if other.scene != view.scene and other.tiles.shape == view.tiles.shape]
    unlike = sum((np.bitwise_count(tiles ^ view.tiles) > _MOVED_BITS for tiles in others), np.zeros(view.tiles.shape))
    columns, rows = (view.places / view.size * view.tiles.shape[::-1]).astype(int).T
    return view.codes[unlike[rows, columns] > len(others) / 2]
