import random

import pytest
from PIL import Image, ImageDraw, ImageEnhance, ImageOps

from bot.imaging.picture import DARK, LIGHT, flatten
from bot.matching import Likeness, signature_of
from tests.matching.conftest import drawing, likeness, pasted, picture, reposted, written

DIFFERENT, LIKELY, SAME = Likeness
EDITS = {
    "mirrored": ImageOps.mirror,
    "grey": lambda image: image.convert("L"),
    "darker": lambda image: ImageEnhance.Brightness(image).enhance(0.5),
    "stretched": lambda image: image.resize((800, 384)),
    "cropped": lambda image: image.crop((100, 70, 420, 310)),
    "bordered": lambda image: ImageOps.expand(image, 90, "white"),
    "cropped and bordered": lambda image: ImageOps.expand(image.crop((90, 60, 430, 320)), 90, "black"),
    "written on": lambda image: written(image, "LOOK AT THIS ONE", (20, 20), 50),
    "with a sticker": lambda image: pasted(image, drawing("sticker", (140, 140)), (200, 100)),
    "turned": lambda image: image.rotate(25, Image.Resampling.BICUBIC, expand=True),
    "slanted": lambda image: image.transform(image.size, Image.Transform.QUAD, (-30, -40, 15, 400, 540, 370, 500, 10)),
    "in a screenshot": lambda image: pasted(Image.new("RGB", (700, 1400), "#313338"), image, (120, 300)),
}


def post(*lines):
    page = written(Image.new("RGB", (720, 420), "white"), "Mossfox, an hour ago", (120, 50), 26, "black", 0)
    page = written(page, "Reply     Share     Save     Report", (30, 360), 24, "grey", 0)
    return written(pasted(page, drawing("avatar", (80, 80)), (24, 24)), "\n".join(lines), (30, 150), 30, "black", 0)


def sketch(seed):
    rng, page = random.Random(seed), Image.new("RGB", (600, 600), "white")
    for _ in range(7):
        x, y, start = rng.randrange(40, 300), rng.randrange(40, 250), rng.randrange(360)
        ImageDraw.Draw(page).arc((x, y, x + rng.randrange(80, 250), y + 160), start, start + 220, "black", 3)
    return page


@pytest.mark.parametrize("edit", EDITS)
def test_an_edited_copy_is_the_same_and_another_picture_so_edited_is_not(edit):
    assert likeness(drawing(1), reposted(EDITS[edit](drawing(1)))) is SAME
    assert likeness(EDITS[edit](drawing(1)), reposted(EDITS[edit](drawing(2)))) is DIFFERENT


@pytest.mark.parametrize("background", [LIGHT, DARK])
def test_transparent_art_is_known_on_either_theme(background):
    art = drawing(1, background=(0, 0, 0, 0))
    assert likeness(art, reposted(flatten(art, background))) is SAME
    assert likeness(flatten(art, background), art) is SAME


@pytest.mark.parametrize("ink", ["white", "black"])
def test_line_art_that_shows_on_only_one_theme_is_known(ink):
    art = Image.new("RGBA", (600, 600), ink)
    art.putalpha(ImageOps.invert(sketch(1).convert("L")))
    assert likeness(art, art.resize((400, 400))) is SAME


def test_a_long_strip_is_known():
    strip = drawing(1, (260, 4000))
    assert likeness(strip, reposted(strip.crop((0, 300, 260, 4000)))) is SAME


def test_a_post_in_the_same_layout_with_other_words_is_different():
    scam = post("Claim your free coins today", "Use the code on our site")
    assert likeness(scam, reposted(scam)) is SAME
    assert likeness(scam, post("Stream moved to Friday, sorry", "New sketches are up")) is DIFFERENT


@pytest.mark.parametrize("size", [22, 44])
def test_a_meme_with_other_words_or_none_is_left_to_a_moderator(size):
    meme, other = (
        written(drawing(1), text, (30, 300), size) for text in ("nobody wants you here", "good morning to all")
    )
    assert likeness(meme, reposted(meme)) is SAME
    assert likeness(meme, other) is likeness(meme, drawing(1)) is LIKELY


def test_the_picture_from_under_a_blocked_caption_is_left_to_a_moderator():
    page = ImageOps.expand(drawing(1), (0, 110, 0, 0), "white")
    meme = written(page, "when the whole server knows\nwhat you did last summer", (30, 15), 32, "black", 0)
    assert likeness(meme, drawing(1)) is LIKELY
    assert likeness(meme, pasted(meme, drawing(2), (0, 110))) is DIFFERENT


def test_another_window_on_the_same_wallpaper_is_not_the_same():
    one, other = (pasted(drawing("wallpaper"), drawing(seed, (280, 220)), (120, 80)) for seed in (1, 2))
    assert likeness(one, other) is LIKELY


def test_sketches_that_share_a_logo_and_a_watermark_are_different():
    one, other = (
        written(
            pasted(sketch(seed), drawing("logo", (130, 130)), (460, 460)), "art.example/moss", (20, 540), 36, "red", 0
        )
        for seed in (1, 2)
    )
    assert likeness(one, reposted(one)) is SAME
    assert likeness(one, other) is DIFFERENT


def test_a_small_part_of_a_picture_is_not_enough():
    assert likeness(drawing(1), drawing(1).crop((100, 80, 330, 250))) is LIKELY


def test_a_picture_used_as_a_logo_is_not_enough():
    logo = drawing(1, (384, 384))
    assert likeness(logo, pasted(sketch(1), logo.resize((135, 135)), (450, 450))) < SAME


@pytest.mark.parametrize("size", [(720, 384), (384, 720)])
def test_a_crop_is_known_in_a_thumbnail_that_was_squashed_or_cut_square(size):
    art = drawing(1, size)
    crop = ImageOps.crop(art, 70)
    assert likeness(art.resize((300, 300)), crop) is likeness(ImageOps.fit(art, (300, 300)), crop) is SAME


@pytest.mark.parametrize("size", [(1, 1), (1, 5000), (5000, 2), (300, 300)])
def test_a_blank_picture_has_no_signature_and_matches_nothing(size):
    blank = Image.new("RGB", size, "teal")
    assert signature_of(picture(blank)) == b""
    assert likeness(drawing(1), blank) is DIFFERENT
