"""The bytes that a picture is remembered by. They are stored and shared, so a change needs a new layout number."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bot.matching.codes import Codes
from bot.matching.fingerprint import is_fingerprint

MAX_BYTES = 20_000
MAX_SCENES = 64  # a scene on two backgrounds counts twice
MAX_KEYPOINTS = 576  # of all scenes together
MAX_TILES_PER_SCENE = 144
MAX_WORDS_PER_SCENE = 48
TILE_PIXELS = 24  # the side of a tile, in the pixels that words are placed by
WORD = np.dtype([("box", "<u2", 4), ("signs", "<u4")])

# Layout 2 is layout 1 for a picture that the classifier flagged: only the number differs.
# The prefix has an odd length and all else an even one, so no signature is as long as a fingerprint.
_PREFIX = b"PVMD\x01"
_FLAGGED_PREFIX = b"PVMD\x02"
_SCENE_HEADER = struct.Struct("<BBHHBBBBQ")


class SceneSignature(NamedTuple):
    """What is kept of one scene on one background."""

    scene: int
    duration: int  # from 1 to 255, which is the longest scene's
    size: tuple[int, int]
    coarse_hash: int
    codes: Codes
    places: NDArray[np.uint16]
    tiles: NDArray[np.uint32]  # rows of columns
    words: NDArray[np.void]


def write(scenes: Iterable[SceneSignature]) -> bytes:
    """A signature of these scenes. It is empty if there are none."""
    body = b"".join(map(_write_scene, scenes))
    return _PREFIX + body if body else b""


def read(data: bytes) -> list[SceneSignature]:
    """The scenes of a signature, which share its memory. There are none unless all of it is well formed."""
    if not data.startswith((_PREFIX, _FLAGGED_PREFIX)) or len(data) > MAX_BYTES:
        return []
    scenes: list[SceneSignature] = []
    offset = len(_PREFIX)
    while offset < len(data):
        parsed = _read_scene(data, offset)
        if parsed is None or len(scenes) == MAX_SCENES:
            return []
        scene, offset = parsed
        scenes.append(scene)
    if sum(len(scene.codes) for scene in scenes) > MAX_KEYPOINTS:
        return []
    return scenes


def is_signature(data: bytes) -> bool:
    """Whether bytes from anywhere are an entry that an index takes, of this release or an earlier one."""
    return is_fingerprint(data) or bool(read(data))


def is_outdated(data: bytes) -> bool:
    """Whether an entry should be given a new signature when its picture is next seen."""
    return not data or is_fingerprint(data)


def is_flagged(data: bytes) -> bool:
    """Whether the classifier flagged the picture that this is the signature of."""
    return data.startswith(_FLAGGED_PREFIX) and not is_fingerprint(data)


def as_flagged(data: bytes) -> bytes:
    """The same signature, which also says that the classifier flagged its picture."""
    if is_outdated(data):
        return data
    return _FLAGGED_PREFIX + data[len(_PREFIX) :]


def without_flag(data: bytes) -> bytes:
    """The same signature in layout 1, which every release reads."""
    if not is_flagged(data):
        return data
    return _PREFIX + data[len(_FLAGGED_PREFIX) :]


def _write_scene(scene: SceneSignature) -> bytes:
    width, height = scene.size
    rows, columns = scene.tiles.shape
    header = _SCENE_HEADER.pack(
        scene.scene, scene.duration, width, height, columns, rows, len(scene.codes), len(scene.words), scene.coarse_hash
    )
    arrays = (scene.codes.astype("<u8"), scene.places.astype("<u2"), scene.tiles.astype("<u4"), scene.words)
    return header + b"".join(array.tobytes() for array in arrays)


def _read_scene(data: bytes, offset: int) -> tuple[SceneSignature, int] | None:
    """The scene at `offset` and the offset of its end, or `None` if it is cut short or makes no sense."""
    codes_at = offset + _SCENE_HEADER.size
    if codes_at > len(data):
        return None
    header = _SCENE_HEADER.unpack_from(data, offset)
    number, duration, width, height, columns, rows, keypoint_count, word_count, coarse_hash = header
    places_at = codes_at + 8 * keypoint_count
    tiles_at = places_at + 4 * keypoint_count
    words_at = tiles_at + 4 * columns * rows
    end = words_at + WORD.itemsize * word_count
    if end > len(data):
        return None
    scene = SceneSignature(
        scene=number,
        duration=duration,
        size=(width, height),
        coarse_hash=coarse_hash,
        codes=np.ndarray(keypoint_count, "<u8", data, codes_at),
        places=np.ndarray((keypoint_count, 2), "<u2", data, places_at),
        tiles=np.ndarray((rows, columns), "<u4", data, tiles_at),
        words=np.ndarray(word_count, WORD, data, words_at),
    )
    if not _is_usable(scene):
        return None
    return scene, end


def _is_usable(scene: SceneSignature) -> bool:
    if scene.duration == 0 or 0 in scene.size:
        return False
    if not 0 < scene.tiles.size <= MAX_TILES_PER_SCENE or len(scene.words) > MAX_WORDS_PER_SCENE:
        return False
    if (scene.places >= scene.size).any():
        return False
    rows, columns = scene.tiles.shape
    return all(
        left < right <= columns * TILE_PIXELS and top < bottom <= rows * TILE_PIXELS
        for left, top, right, bottom in scene.words["box"].tolist()
    )
