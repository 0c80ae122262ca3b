"""How much agreement makes two pictures the same."""

from collections.abc import Collection, Mapping

import numpy as np

from bot.matching.detail import Flags, Tiles, Words
from bot.matching.likeness import Likeness

FEWEST_TILES = 6
_OTHER_WORDS = 1 / 8  # of the words in sight, and two at least
_OTHER_ART = 0.45  # of the tiles in sight. Two lines of large text change up to 40%.
_REPLACED = 0.58  # of the tiles in a quarter of the picture
_SMALLEST_CROP = 1 / 4  # of the remembered picture's detail
_SMALLEST_INSET = 0.06  # of the other picture. Less may be an avatar or a logo.


def agree_mostly(tiles: Tiles) -> bool:
    """Whether two frames that were laid over each other have enough in common to be judged further."""
    same, changed, added = (int(grid.sum()) for grid in (tiles.same, tiles.changed, tiles.added))
    return same >= max(FEWEST_TILES, int(tiles.detailed.sum()) * _SMALLEST_CROP / 2, changed, added / 2)


def judge_frames(tiles: Tiles, words: Words, filled: float, steady: Flags | bool = True) -> Likeness:
    """The likeness of two frames that agree mostly, where the remembered one has `filled` a part of the other.

    Tiles that are not `steady` show things that move, and the two frames may be of slightly different moments.
    """
    art = ~tiles.lettered
    same_art = (tiles.same & art).sum()
    # What is missing counts twice, since edits add lines and seldom rub them out.
    changed_art = (tiles.changed & art).sum() + (tiles.missing & art).sum()
    other_art = changed_art >= max(4, _OTHER_ART * (same_art + changed_art)) or _quarter_replaced(tiles, steady)
    other_words = words.changed >= max(2, _OTHER_WORDS * (words.same + words.changed))
    if other_art or other_words:
        # Sharing a layout is not worth a moderator's time. Sharing a picture, or nearly all that is said, is.
        share_art = same_art >= art.size / 5
        share_words = not other_art and words.same >= 3 * words.changed
        return Likeness.LIKELY if share_art or share_words else Likeness.DIFFERENT

    small_part = tiles.same.sum() < _SMALLEST_CROP * tiles.detailed.sum() or filled < _SMALLEST_INSET
    words_cut_off = words.total >= 6 and words.same < words.total / 3  # they may be why it was blocked
    return Likeness.LIKELY if small_part or words_cut_off else Likeness.SAME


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


def _quarter_replaced(tiles: Tiles, steady: Flags | bool) -> bool:
    """Whether one block, too large for a sticker, is something else: another window on the same wallpaper."""
    difference = ((tiles.changed | tiles.added) & steady).astype(int) - tiles.same
    quarter = [-(-side // 2) for side in difference.shape]
    return bool(np.lib.stride_tricks.sliding_window_view(difference, quarter).mean(axis=(2, 3)).max() >= _REPLACED)


def _share(found: Collection[int], durations: Mapping[int, float]) -> float:
    """By count or by time, whichever is less: a shared opening may be one long title, or many quick frames."""
    return min(len(found) / len(durations), sum(durations[scene] for scene in found) / sum(durations.values()))
