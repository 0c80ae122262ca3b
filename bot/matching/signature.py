"""The bytes that a picture is remembered by. They are stored and shared, so a change needs a new version."""

import struct
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bot.matching.codes import Codes

MOST_BYTES = 20_000
MOST_VIEWS = 64
MOST_POINTS = 576  # of all views
MOST_TILES = 144  # of one view
MOST_WORDS = 48  # of one view
TILE = 24  # the side of a tile, in the pixels that words are placed by
WORD = np.dtype([("box", "<u2", 4), ("signs", "<u4")])
FINGERPRINT_BYTES = 7 * 32  # an entry of the first release has one such, or two for transparent art

# The start has an odd length and all else an even one, so no signature is as long as a fingerprint.
_START = b"PVMD\x01"
_HEAD = struct.Struct("<BBHHBBBBQ")


class View(NamedTuple):
    """What is kept of one scene on one background."""

    scene: int
    duration: int  # from 1 to 255, which is the longest scene's
    size: tuple[int, int]
    outline: int  # the code of the whole
    codes: Codes
    places: NDArray[np.uint16]
    tiles: NDArray[np.uint32]  # rows of columns
    words: NDArray[np.void]


def write(views: Iterable[View]) -> bytes:
    parts = []
    for scene, duration, size, outline, codes, places, tiles, words in views:
        parts.append(_HEAD.pack(scene, duration, *size, *tiles.shape[::-1], len(codes), len(words), outline))
        parts += [array.tobytes() for array in (codes.astype("<u8"), places.astype("<u2"), tiles.astype("<u4"), words)]
    return _START + b"".join(parts) if parts else b""


def read(data: bytes) -> list[View]:
    """The views of a signature, which share its memory. There are none unless all of it is well formed."""
    if not data.startswith(_START) or len(data) > MOST_BYTES:
        return []
    views: list[View] = []
    at = len(_START)
    while at + _HEAD.size <= len(data) and len(views) < MOST_VIEWS:
        scene, duration, width, height, columns, rows, points, words, outline = _HEAD.unpack_from(data, at)
        starts = [*accumulate((at + _HEAD.size, 8 * points, 4 * points, 4 * columns * rows, WORD.itemsize * words))]
        if (at := starts[-1]) > len(data):
            return []
        view = View(
            scene,
            duration,
            (width, height),
            outline,
            codes=np.ndarray(points, "<u8", data, starts[0]),
            places=np.ndarray((points, 2), "<u2", data, starts[1]),
            tiles=np.ndarray((rows, columns), "<u4", data, starts[2]),
            words=np.ndarray(words, WORD, data, starts[3]),
        )
        if not _is_usable(view):
            return []
        views.append(view)
    return views if at == len(data) and sum(len(view.codes) for view in views) <= MOST_POINTS else []


def is_signature(data: bytes) -> bool:
    """Whether bytes from anywhere are an entry that an index takes, of this release or the first."""
    return is_fingerprint(data) or bool(read(data))


def is_outdated(data: bytes) -> bool:
    """Whether an entry would be better for being described anew."""
    return not data or is_fingerprint(data)


def is_fingerprint(data: bytes) -> bool:
    return len(data) in (FINGERPRINT_BYTES, 2 * FINGERPRINT_BYTES)


def _is_usable(view: View) -> bool:
    height, width = (side * TILE for side in view.tiles.shape)
    return (
        min(view.duration, *view.size) > 0
        and bool((view.places < view.size).all())
        and 0 < view.tiles.size <= MOST_TILES
        and len(view.words) <= MOST_WORDS
        and all(
            left < right <= width and top < bottom <= height for left, top, right, bottom in view.words["box"].tolist()
        )
    )
