"""How much agreement makes two pictures the same. `benchmarks/blocklist.py` shows what a change here does."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bot.matching.codes import Flags
from bot.matching.detail import Overlay, Tiles, Words
from bot.matching.likeness import Change, Likeness
from bot.matching.opencv import cv2
from bot.matching.signature import SceneSignature

MIN_TILES = 6

# What makes a picture a related one rather than a copy.
_MIN_OTHER_ART_SHARE = 0.45  # of the tiles in sight. Two lines of large text change up to 40%
_MIN_OTHER_ART_TILES = 4
_MIN_OTHER_WORDS_SHARE = 1 / 8  # of the words in sight
_MIN_OTHER_WORDS = 2
_MIN_REPLACED_SHARE_OF_QUARTER = 0.58
_MIN_REPLACED_PATCH_SHARE = 0.165  # of all tiles. A large sticker changes up to 16%
_MIN_REDRAWN_PATCH_SHARE = 0.11  # without the tiles that became flat, as a plain sticker's do
_MAX_TEXT_LINE_HEIGHT = 0.26  # of the picture

# What a related picture must share to be worth a moderator's time. A layout is not enough.
_MIN_SHARED_ART_SHARE = 1 / 5  # of all tiles
_MIN_SAME_WORDS_PER_CHANGED = 3
_MIN_SHARED_WORDS = 12
_MIN_SHARED_TILES_SHARE = 0.7  # of the tiles in sight

# How much of a picture a copy must show to be deleted.
_MIN_DETAIL_SHOWN = 1 / 4
_MIN_SPAN_SHOWN = 0.55  # of the width and of the height. A fifth off each side leaves 60%
_MAX_DETAIL_IN_MARGINS = 0.1  # a crop that loses less has only cut off empty space, however much
_MIN_INSET_SHARE = 0.06  # of the shown picture. Less may be an avatar or a logo
_MIN_WORDS_FOR_A_MESSAGE = 6
_MIN_SHARE_OF_MESSAGE_SHOWN = 1 / 3

_MIN_SHARE_OF_CLIP_SHOWN = 1 / 8


class Judgement(NamedTuple):
    """How alike two pictures are, and what was done to the one that is shown."""

    likeness: Likeness
    change: Change

    @property
    def is_whole_copy(self) -> bool:
        return self.likeness is Likeness.SAME and not self.change.may_hide_something


DIFFERENT = Judgement(Likeness.DIFFERENT, Change.PART_HIDDEN)


def judge_scene(overlay: Overlay, remembered: SceneSignature, steady: Flags | bool = True) -> Judgement:
    """Judge two scenes that were laid over each other.

    Tiles that are not `steady` show things that move, and the two scenes may be of slightly different moments.
    """
    tiles = overlay.compare_tiles(remembered)
    if not _agree_mostly(tiles):
        return DIFFERENT
    words = overlay.compare_words(remembered)

    has_other_art = _has_other_art(tiles) or _quarter_is_replaced(tiles, steady)
    if has_other_art or _has_other_words(words):
        if _shares_content(tiles, words, has_other_art):
            return Judgement(Likeness.LIKELY, Change.PART_HIDDEN)
        return DIFFERENT

    change = _change(overlay, remembered)
    if _patch_is_replaced(tiles, steady) or _shows_too_little(overlay, remembered, tiles, words):
        return Judgement(Likeness.LIKELY, change)
    return Judgement(Likeness.SAME, change)


def judge_clip(
    pairs: Mapping[tuple[int, int], Likeness], remembered: Mapping[int, float], shown: Mapping[int, float]
) -> Likeness:
    """The likeness of a picture to a remembered animation, from that of pairs of their scenes.

    `remembered` and `shown` say how long each scene lasts, by its number.
    """
    same_pairs = [pair for pair, likeness in pairs.items() if likeness is Likeness.SAME]
    same_remembered = {number for number, _ in same_pairs}
    same_shown = {number for _, number in same_pairs}
    remembered_share = _share(same_remembered, remembered)
    if remembered_share > 1 / 2:
        return Likeness.SAME
    is_excerpt = len(same_remembered) > 1 and _share(same_shown, shown) > 1 / 2
    if is_excerpt and remembered_share >= _MIN_SHARE_OF_CLIP_SHOWN:
        return Likeness.SAME

    alike_pairs = [pair for pair, likeness in pairs.items() if likeness >= Likeness.LIKELY]
    alike_remembered = {number for number, _ in alike_pairs}
    alike_shown = {number for _, number in alike_pairs}
    if max(_share(alike_remembered, remembered), _share(alike_shown, shown)) > 1 / 2:
        return Likeness.LIKELY
    return Likeness.DIFFERENT


def _agree_mostly(tiles: Tiles) -> bool:
    """Whether two scenes have enough in common to be judged further."""
    same = tiles.same.sum()
    is_enough = same >= max(MIN_TILES, tiles.detailed.sum() * _MIN_DETAIL_SHOWN / 2)
    return bool(is_enough and same >= tiles.changed.sum() and same >= tiles.added.sum() / 2)


def _has_other_art(tiles: Tiles) -> bool:
    is_art = ~tiles.lettered
    same = (tiles.same & is_art).sum()
    # What is erased counts twice, since edits add lines and seldom rub them out.
    changed = (tiles.changed & is_art).sum() + (tiles.erased & is_art).sum()
    return bool(changed >= max(_MIN_OTHER_ART_TILES, _MIN_OTHER_ART_SHARE * (same + changed)))


def _has_other_words(words: Words) -> bool:
    return words.changed >= max(_MIN_OTHER_WORDS, _MIN_OTHER_WORDS_SHARE * (words.same + words.changed))


def _quarter_is_replaced(tiles: Tiles, steady: Flags | bool) -> bool:
    """Whether one block of a quarter of the scene is something else: another window on the same wallpaper."""
    replaced = (tiles.changed | tiles.added) & steady
    balance = replaced.astype(int) - tiles.same
    quarter = [(side + 1) // 2 for side in balance.shape]
    blocks = np.lib.stride_tricks.sliding_window_view(balance, quarter)
    return bool(blocks.mean(axis=(2, 3)).max() >= _MIN_REPLACED_SHARE_OF_QUARTER)


def _patch_is_replaced(tiles: Tiles, steady: Flags | bool) -> bool:
    """Whether one patch, too large for a sticker, is something else: another character on the same background."""
    replaced = (tiles.changed | tiles.added) & steady
    redrawn = replaced & ~tiles.erased
    return _has_large_patch(replaced, _MIN_REPLACED_PATCH_SHARE) or _has_large_patch(redrawn, _MIN_REDRAWN_PATCH_SHARE)


def _has_large_patch(tiles: Flags, min_share: float) -> bool:
    patches = _patches(tiles)
    is_large = patches[:, cv2.CC_STAT_AREA] >= min_share * tiles.size
    is_taller_than_text = patches[:, cv2.CC_STAT_HEIGHT] > _MAX_TEXT_LINE_HEIGHT * len(tiles)
    return bool((is_large & is_taller_than_text).any())


def _shares_content(tiles: Tiles, words: Words, has_other_art: bool) -> bool:
    """Whether two related scenes share a picture, or nearly all that they say."""
    shared_art = tiles.same & ~tiles.lettered
    if shared_art.mean() >= _MIN_SHARED_ART_SHARE:
        return True
    # A changed line that was not taken for text counts as other art, so many shared words are enough by themselves.
    words_agree = words.same >= _MIN_SAME_WORDS_PER_CHANGED * words.changed
    if words_agree and (words.same >= _MIN_SHARED_WORDS or not has_other_art):
        return True
    # In a photo of a screen, glare and blur spoil a part of the words.
    tiles_agree = tiles.same.sum() >= _MIN_SHARED_TILES_SHARE * (tiles.same | tiles.changed).sum()
    return bool(tiles_agree and words.same > words.changed and words.total >= _MIN_SHARED_WORDS)


def _shows_too_little(overlay: Overlay, remembered: SceneSignature, tiles: Tiles, words: Words) -> bool:
    """Whether what a picture was blocked for may well be missing from the copy, or too small to matter."""
    detail = tiles.detailed.sum()
    if tiles.same.sum() < _MIN_DETAIL_SHOWN * detail or overlay.share_of_shown < _MIN_INSET_SHARE:
        return True
    if words.total >= _MIN_WORDS_FOR_A_MESSAGE and words.same < _MIN_SHARE_OF_MESSAGE_SHOWN * words.total:
        return True
    detail_cut_off = (tiles.detailed & ~tiles.in_sight).sum()
    return bool(detail_cut_off > _MAX_DETAIL_IN_MARGINS * detail and overlay.visible_span(remembered) < _MIN_SPAN_SHOWN)


def _change(overlay: Overlay, remembered: SceneSignature) -> Change:
    change = Change.NONE if overlay.fills_shown_scene() else Change.REFRAMED
    hidden_tiles = _patches(overlay.hidden_tiles(remembered))[:, cv2.CC_STAT_AREA].max(initial=0)
    if hidden_tiles > 1:
        return change | Change.PART_HIDDEN
    if hidden_tiles == 1:
        return change | Change.SPOT_HIDDEN
    return change


def _patches(tiles: Flags) -> NDArray[np.int32]:
    """A row of OpenCV's statistics for each group of these tiles that touch each other."""
    _, _, statistics, _ = cv2.connectedComponentsWithStats(tiles.astype(np.uint8), connectivity=8)
    return np.asarray(statistics[1:], np.int32)  # the first is the background


def _share(found: Collection[int], durations: Mapping[int, float]) -> float:
    """By count or by time, whichever is less: a shared opening may be one long title, or many quick frames."""
    by_count = len(found) / len(durations)
    by_time = sum(durations[scene] for scene in found) / sum(durations.values())
    return min(by_count, by_time)
