"""How much agreement makes two pictures the same."""

from collections.abc import Collection, Iterable, Mapping

import numpy as np

from bot.matching.detail import Flags, Tiles, Words
from bot.matching.likeness import Likeness

FEWEST_TILES = 6


def agree_mostly(tiles: Tiles) -> bool:
    """Whether two frames that were laid over each other have enough in common to be judged further."""
    same, changed, added = (int(grid.sum()) for grid in (tiles.same, tiles.changed, tiles.added))
    return same >= max(FEWEST_TILES, int(tiles.detailed.sum()) / 8, changed, added / 2)


def judge_frames(tiles: Tiles, words: Words) -> Likeness:
    """The likeness of two frames that agree mostly."""
    same_art, changed_art, missing_art = (
        (grid & ~tiles.lettered).sum() for grid in (tiles.same, tiles.changed, tiles.missing)
    )
    changed_art += missing_art  # twice, since edits add lines and seldom rub them out
    other_words = words.changed >= max(2, (words.same + words.changed) / 8)
    other_art = changed_art >= max(4, 0.45 * (same_art + changed_art)) or _quarter_replaced(tiles)
    if other_words or other_art:
        share_art = same_art >= tiles.same.size / 5
        nearly_all_words = not other_art and words.same >= 3 * words.changed
        return Likeness.LIKELY if share_art or nearly_all_words else Likeness.DIFFERENT
    a_small_part = tiles.same.sum() < 0.25 * tiles.detailed.sum()
    words_cut_off = words.total >= 6 and words.same < words.total / 3
    return Likeness.LIKELY if a_small_part or words_cut_off else Likeness.SAME


def judge_scenes(
    pairs: Mapping[tuple[int, int], Likeness], remembered: Mapping[int, float], shown: Mapping[int, float]
) -> Likeness:
    """The likeness of two pictures, from that of `pairs` of their scenes and how long each scene lasts."""
    if len(remembered) == 1:
        return max(pairs.values(), default=Likeness.DIFFERENT)

    def shares(least: Likeness) -> tuple[float, float]:
        found = [pair for pair, likeness in pairs.items() if likeness >= least]
        return _share({pair[0] for pair in found}, remembered), _share({pair[1] for pair in found}, shown)

    of_remembered, of_shown = shares(Likeness.SAME)
    several = len({pair[0] for pair, likeness in pairs.items() if likeness is Likeness.SAME}) > 1
    if of_remembered > 1 / 2 or (several and of_shown > 1 / 2 and of_remembered >= 1 / 8):
        return Likeness.SAME
    return Likeness.LIKELY if max(shares(Likeness.LIKELY)) > 1 / 2 else Likeness.DIFFERENT


def same_action(scenes: Iterable[tuple[Tiles, Flags]]) -> bool:
    """Whether the moving tiles agree too, in some scenes: two clips may share only a room or a game's display.

    Not in all, because two copies are seldom sampled at the same moments.
    """
    counts = [((tiles.same & moving).sum(), (tiles.changed & moving).sum()) for tiles, moving in scenes]
    agree = [same >= 2 * changed for same, changed in counts if same + changed >= 3]
    return bool(sum(agree) >= len(agree) / 8)


def _quarter_replaced(tiles: Tiles) -> bool:
    """Whether one block, too large for a sticker, is something else: another window on the same wallpaper."""
    difference = (tiles.changed | tiles.added) - 1.0 * tiles.same
    quarter = [-(-side // 2) for side in difference.shape]
    return bool(np.lib.stride_tricks.sliding_window_view(difference, quarter).mean(axis=(2, 3)).max() >= 0.58)


def _share(found: Collection[int], durations: Mapping[int, float]) -> float:
    """By count or by time, whichever is less: a shared opening may be one long title, or many quick frames."""
    return min(len(found) / len(durations), sum(durations[scene] for scene in found) / sum(durations.values()))
