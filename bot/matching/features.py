"""Looking at a picture, to remember it or to look it up."""

import math

import numpy as np
from PIL import Image

from bot.imaging.picture import Picture
from bot.matching.detail import count_detailed, detail_of
from bot.matching.keypoints import find_keypoints
from bot.matching.looks import Look, looks_at, spread
from bot.matching.rules import FEWEST_TILES
from bot.matching.signature import MOST_POINTS, MOST_TILES, MOST_WORDS, View, write

_POINTS = 240  # of a view, when there are few
_TILES_IN_ALL, _WORDS_IN_ALL = 2048, 256
_VIEWS_WITH_POINTS = 12
_SQUASHES = (1.6, 1 / 1.6)  # keypoints bear a third more or less than each


class Features:
    """What a picture is looked up by. Its keypoints are found when they are first needed, and kept."""

    def __init__(self, picture: Picture) -> None:
        self.looks = looks_at(picture)
        self.durations = _durations(picture, self.looks)
        self._squashed: list[Features] | None = None

    @property
    def nbytes(self) -> int:
        return sum(look.nbytes for look in self.looks) + sum(probe.nbytes for probe in self._squashed or ())

    def squashed(self) -> list["Features"]:
        """A still, made wider and made narrower."""
        if self._squashed is None:
            frame = Image.fromarray(self.looks[0].grey).convert("RGB")
            sizes = [
                (math.ceil(frame.width * squash), frame.height) for squash in _SQUASHES if len(self.durations) == 1
            ]
            self._squashed = [Features(Picture((frame.resize(size),))) for size in sizes]
        return self._squashed


def signature_of(picture: Picture) -> bytes:
    """What a picture is remembered by. Empty if it is too blank to be known again."""
    looks = looks_at(picture)
    allowed = min(MOST_TILES, _TILES_IN_ALL // len(looks)), min(MOST_WORDS, _WORDS_IN_ALL // len(looks))
    details = [(look, *detail_of(look.grey, *allowed)) for look in looks]
    details = [(look, tiles, words) for look, tiles, words in details if count_detailed(tiles) >= FEWEST_TILES]
    with_points = spread(len(details), _VIEWS_WITH_POINTS)
    durations = _durations(picture, looks)
    views = []
    for number, (look, tiles, words) in enumerate(details):
        most = min(_POINTS, MOST_POINTS // len(with_points)) if number in with_points else 0
        # The finest spots are the first that a smaller copy loses.
        places, codes, _ = find_keypoints(look.grey, most, finest=1)
        duration = max(1, round(255 * durations[look.scene] / max(durations.values())))
        scene = list(durations).index(look.scene)
        views.append(
            View(scene, duration, look.size, look.outline, codes, np.rint(places).astype(np.uint16), tiles, words)
        )
    return write(views)


def _durations(picture: Picture, looks: list[Look]) -> dict[int, float]:
    seconds = dict(enumerate(picture.seconds))
    return {look.scene: max(seconds.get(look.scene, 1), 0.001) for look in looks}
