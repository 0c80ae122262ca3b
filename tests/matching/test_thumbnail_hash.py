from itertools import combinations

import pytest
from PIL import Image, ImageOps

from bot.matching import hashes_are_close, thumbnail_hash
from tests.matching.conftest import drawing, picture, reposted


@pytest.mark.parametrize(
    "edit",
    [
        ImageOps.mirror,
        ImageOps.grayscale,
        lambda image: ImageOps.expand(image, 80, "white"),
        lambda image: image.crop((50, 40, 460, 345)),
        lambda image: image.crop((0, 0, 360, 384)),
    ],
)
def test_a_copy_is_near_either_way_round(edit):
    original, copy = thumbnail_hash(picture(drawing(1))), thumbnail_hash(picture(reposted(edit(drawing(1)))))
    assert hashes_are_close(original, copy)
    assert hashes_are_close(copy, original)


def test_most_other_pictures_are_not_near():
    pairs = list(combinations([thumbnail_hash(picture(drawing(seed))) for seed in range(20)], 2))
    assert sum(hashes_are_close(*pair) for pair in pairs) < len(pairs) / 4


def test_animations_are_near_whichever_frames_they_kept():
    assert hashes_are_close(
        thumbnail_hash(picture(drawing(1), drawing(2), drawing(3))), thumbnail_hash(picture(drawing(3), drawing(4)))
    )


@pytest.mark.parametrize("size", [(1, 1), (3, 900), (300, 300)])
def test_any_picture_has_a_small_hash(size):
    assert 0 < len(thumbnail_hash(picture(Image.new("RGBA", size)))) <= 200
