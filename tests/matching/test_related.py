"""What is changed in a copy, related art that is not one, and copies that are hard to know."""

from random import Random

import pytest
from PIL import Image, ImageOps

from benchmarks import related
from bot.matching import Change, Likeness, signature_of
from tests.matching.conftest import drawing, hits, likeness, pasted, picture, reposted, written

DIFFERENT, LIKELY, SAME = Likeness
DRAWINGS = [drawing(seed, (700, 700)) for seed in range(4)]
ART = drawing(1)


def hit(blocked, posted):
    (only,) = hits({"entry": signature_of(picture(*blocked))}, picture(*posted))
    return only


@pytest.mark.parametrize("make", related.CENSORED.values(), ids=related.CENSORED)
def test_a_part_that_is_covered_redrawn_or_cut_off_is_noticed(make):
    original, repost = make(DRAWINGS, Random(1))
    found = hit([original], [reposted(repost)])
    assert found.likeness is SAME
    assert Change.PART_HIDDEN in found.change


def test_a_bar_over_one_small_spot_may_hide_something():
    assert hit([ART], [pasted(ART, Image.new("RGB", (36, 36)), (220, 152))]).change.may_hide_something


@pytest.mark.parametrize("edit", [reposted, ImageOps.grayscale, lambda image: image.resize((800, 384))])
def test_a_copy_that_is_only_saved_again_resized_or_recoloured_is_a_resave(edit):
    assert hit([ART], [edit(ART)]).is_resave


@pytest.mark.parametrize("edit", [ImageOps.mirror, lambda image: pasted(drawing(2, (900, 500)), image, (20, 50))])
def test_a_whole_copy_in_another_frame_hides_nothing_and_is_no_resave(edit):
    found = hit([ART], [edit(ART)])
    assert (found.likeness, found.is_resave) == (SAME, False)
    assert Change.PART_HIDDEN not in found.change


def test_a_scene_that_is_left_out_is_hidden_and_one_that_is_added_is_no_resave():
    scenes = [drawing(seed, (320, 240)) for seed in range(5)]
    assert hit(scenes[:4], scenes[:4]).is_resave
    assert Change.PART_HIDDEN in hit(scenes[:4], scenes[:3]).change
    assert hit(scenes[:4], scenes).change is hit(scenes[:1], scenes).change is Change.REFRAMED


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("make", related.RELATED.values(), ids=related.RELATED)
def test_one_panel_or_another_character_is_left_to_a_moderator(make, seed):
    blocked, posted = make(DRAWINGS, Random(seed))
    assert likeness(blocked, reposted(posted)) is LIKELY


def test_half_a_picture_in_a_border_is_left_to_a_moderator():
    page = drawing(1, (900, 450))
    assert likeness(page, ImageOps.expand(page.crop((0, 0, 450, 450)), 80, "white")) is LIKELY


def test_a_slight_crop_of_a_narrow_figure_on_white_is_the_same():
    page = ImageOps.expand(drawing(1, (300, 600)), (200, 0), "white")
    assert likeness(page, page.crop((70, 60, 630, 540))) is SAME


def test_a_banner_of_large_text_is_not_taken_for_another_character():
    assert likeness(ART, written(ART, "WOW WOW WOW", (0, 150), 68, outline=5)) is SAME


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("make", [related.another_link, related.photo_of_a_monitor])
def test_a_scam_with_another_link_or_on_a_monitor_is_noticed(make, seed):
    assert likeness(*make(DRAWINGS, Random(seed))) >= LIKELY


@pytest.mark.parametrize("seed", range(4))
def test_another_scam_in_the_same_layout_is_different(seed):
    drawings = [drawing(number, (400, 400)) for number in range(40)]
    assert likeness(*related.another_scam(drawings, Random(seed))) is DIFFERENT
