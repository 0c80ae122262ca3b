"""The two things that are worked out from a picture: its features, to look it up, and its signature, to remember it."""

import math

import numpy as np
from PIL import Image

from bot.imaging.picture import Picture
from bot.matching.detail import count_detailed, detail_of
from bot.matching.keypoints import find_keypoints
from bot.matching.rules import MIN_TILES
from bot.matching.scene_features import SceneFeatures, scenes_of, spread
from bot.matching.signature import MAX_KEYPOINTS, MAX_TILES_PER_SCENE, MAX_WORDS_PER_SCENE, SceneSignature, write

_MAX_KEYPOINTS_PER_SCENE = 240
_MAX_SCENES_WITH_KEYPOINTS = 12
_MAX_TILES = 2048  # of all scenes together
_MAX_WORDS = 256  # likewise
_MIN_SCENE_SECONDS = 0.001
_STRETCHES = (1.6, 1 / 1.6)  # keypoints bear a third more or less than each


class Features:
    """What a picture is looked up by."""

    def __init__(self, picture: Picture) -> None:
        self.scenes = scenes_of(picture)
        self.durations = _durations(picture, self.scenes)
        self._stretched: list[Features] = []

    @property
    def nbytes(self) -> int:
        return sum(scene.nbytes for scene in self.scenes) + sum(features.nbytes for features in self._stretched)

    def stretched(self) -> list[Features]:
        """The features of a still when it is made wider, and narrower. An animation has none."""
        if not self._stretched and len(self.durations) == 1:
            frame = Image.fromarray(self.scenes[0].grey).convert("RGB")
            sizes = [(math.ceil(frame.width * stretch), frame.height) for stretch in _STRETCHES]
            self._stretched = [Features(Picture((frame.resize(size),))) for size in sizes]
        return self._stretched


def signature_of(picture: Picture) -> bytes:
    """What a picture is remembered by. Empty if it is too blank to be known again."""
    scenes = scenes_of(picture)
    tile_count = min(MAX_TILES_PER_SCENE, _MAX_TILES // len(scenes))
    max_words = min(MAX_WORDS_PER_SCENE, _MAX_WORDS // len(scenes))
    detailed_scenes = []
    for scene in scenes:
        tiles, words = detail_of(scene.grey, tile_count, max_words)
        if count_detailed(tiles) >= MIN_TILES:
            detailed_scenes.append((scene, tiles, words))
    if not detailed_scenes:
        return b""

    with_keypoints = spread(len(detailed_scenes), _MAX_SCENES_WITH_KEYPOINTS)
    keypoints_per_scene = min(_MAX_KEYPOINTS_PER_SCENE, MAX_KEYPOINTS // len(with_keypoints))
    durations = _durations(picture, scenes)
    longest = max(durations.values())
    signatures = []
    for position, (scene, tiles, words) in enumerate(detailed_scenes):
        max_keypoints = keypoints_per_scene if position in with_keypoints else 0
        # The finest level is left out, since its spots are the first that a smaller copy loses.
        keypoints = find_keypoints(scene.grey, max_keypoints, first_level=1)
        signature = SceneSignature(
            scene=list(durations).index(scene.scene),
            duration=max(1, round(255 * durations[scene.scene] / longest)),
            size=scene.size,
            coarse_hash=scene.coarse_hash(),
            codes=keypoints.codes,
            places=np.rint(keypoints.places).astype(np.uint16),
            tiles=tiles,
            words=words,
        )
        signatures.append(signature)
    return write(signatures)


def _durations(picture: Picture, scenes: list[SceneFeatures]) -> dict[int, float]:
    """For how many seconds each scene is shown, by its number."""
    seconds = dict(enumerate(picture.seconds))
    return {each.scene: max(seconds.get(each.scene, 1), _MIN_SCENE_SECONDS) for each in scenes}
