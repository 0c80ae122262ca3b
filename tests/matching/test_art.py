import pytest
from PIL import Image, ImageOps

from bot.matching import art_inside
from tests.matching.conftest import drawing, pasted, written

ART = drawing(1).resize((200, 150))


def chat():
    page = pasted(Image.new("RGB", (256, 520), "#313338"), Image.new("RGB", (256, 45), "#1e1f22"), (0, 0))
    page = written(page, "look at what I found today\n" * 3, (40, 60), 10, outline=0)
    return pasted(pasted(page, drawing(2, (24, 24)), (8, 60)), ART, (40, 130))


@pytest.mark.parametrize(
    "page",
    [
        ImageOps.expand(ART, 25, "white"),
        ImageOps.expand(ART, (60, 0), "black"),
        written(ImageOps.expand(ART, (0, 50, 0, 0), "white"), "me on a Monday", (20, 12), 20, "black", 0),
        chat(),
    ],
    ids=["border", "bars", "caption", "screenshot"],
)
def test_the_art_is_cut_out_exactly(page):
    assert art_inside(page).tobytes() == ART.tobytes()


@pytest.mark.parametrize(
    "frame",
    [ART, Image.new("RGBA", (1, 1)), written(Image.new("RGB", (300, 200)), "only words\n" * 6, (9, 9), 24, outline=0)],
    ids=["art", "blank", "text"],
)
def test_there_is_nothing_to_cut_out_of_a_full_frame_or_one_without_art(frame):
    assert art_inside(frame) is None
