import pytest
from PIL import Image, ImageDraw

from bot.imaging.borders import parts_to_judge
from tests.imaging.conftest import picture_of
from tests.stage import art


def mounted(picture, size, colour, at=None):
    canvas = Image.new("RGBA" if colour is None else "RGB", size, colour or 0)
    canvas.paste(picture, at or ((size[0] - picture.width) // 2, (size[1] - picture.height) // 2))
    return canvas


@pytest.mark.parametrize("colour", ["white", "black", "navy", None])
@pytest.mark.parametrize("at", [(0, 0), (40, 0), (0, 50), (90, 70)])
def test_the_picture_is_found_wherever_it_lies_in_its_border(colour, at):
    parts = parts_to_judge(mounted(art.lurid((200, 150)), (340, 256), colour, at))
    assert parts[-1] == (*at, at[0] + 200, at[1] + 150)


@pytest.mark.parametrize("kind", ["PNG", "JPEG"])
def test_a_border_inside_black_bars_is_trimmed_too(kind):
    nested = mounted(mounted(art.lurid((400, 300)), (900, 700), "white"), (1600, 900), "black")
    frame = picture_of(art.saved(nested, kind)).cover
    assert frame.crop(parts_to_judge(frame)[-1]).size == pytest.approx((114, 85), abs=8)


def test_a_full_picture_and_a_blank_one_have_no_border():
    for frame in (art.calm(), Image.new("RGB", (300, 200), "white")):
        assert parts_to_judge(frame) == [(0, 0, *frame.size)]


def test_a_caption_in_the_border_does_not_hide_the_picture():
    page = mounted(art.lurid((120, 90)), (340, 256), "white", (100, 60))
    ImageDraw.Draw(page).text((4, 240), "drawn by a fox, do not repost", "black")
    assert parts_to_judge(page)[-1] == (100, 60, 220, 150)
