"""Whether the same things move in two clips, which may share only a room or a game's display."""

from collections.abc import Iterable

import numpy as np

from bot.matching.codes import Codes, Floats
from bot.matching.keypoints import MIRROR_MASK
from bot.matching.scene_features import SceneFeatures
from bot.matching.signature import SceneSignature

_MAX_STILL_TILE_DISTANCE = 9  # bits of 32
_MAX_CODE_DISTANCE = 6  # bits of 64
_MIN_MOVING_KEYPOINTS = 40
_MIN_SHARE_FOUND_IN_A_COPY = 0.06  # low, because two copies are seldom sampled at the same moments


def other_things_move(
    matched: Iterable[SceneSignature], remembered: list[SceneSignature], shown: list[SceneFeatures]
) -> bool:
    """Whether the `matched` scenes have many keypoints on moving things, and those `shown` have hardly any of them."""
    codes = np.concatenate([_moving_codes(scene, remembered) for scene in matched])
    if len(codes) < _MIN_MOVING_KEYPOINTS:
        return False
    plain_and_mirrored = np.stack([codes, codes ^ MIRROR_MASK])
    found = np.zeros(plain_and_mirrored.shape, bool)
    for scene in shown:
        distances = np.bitwise_count(plain_and_mirrored[..., None] ^ scene.keypoints.codes)
        found |= (distances <= _MAX_CODE_DISTANCE).any(axis=2)
    return bool(found.mean(axis=1).max() < _MIN_SHARE_FOUND_IN_A_COPY)


def motion_by_tile(scene: SceneSignature, scenes: list[SceneSignature]) -> Floats:
    """For each tile of a scene, the share of the other scenes in which it is different."""
    others = [other.tiles for other in scenes if other.scene != scene.scene and other.tiles.shape == scene.tiles.shape]
    if not others:
        return np.zeros(scene.tiles.shape)
    differs = np.bitwise_count(np.array(others) ^ scene.tiles) > _MAX_STILL_TILE_DISTANCE
    return np.asarray(differs.mean(axis=0))


def _moving_codes(scene: SceneSignature, scenes: list[SceneSignature]) -> Codes:
    grid_size = scene.tiles.shape[::-1]
    columns, rows = (scene.places / scene.size * grid_size).astype(int).T
    moving = motion_by_tile(scene, scenes)[rows, columns] > 1 / 2
    # A moving tile may hold some of the room as well, which another scene then has in the same place.
    for other in scenes:
        if other.scene != scene.scene:
            pixels_apart = np.abs(scene.places[:, None].astype(int) - other.places).max(axis=2)
            moving &= (pixels_apart > 1).all(axis=1)
    return scene.codes[moving]
