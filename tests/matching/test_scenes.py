from PIL import Image, ImageOps

from bot.matching import Likeness, is_signature, signature_of
from tests.matching.conftest import drawing, likeness, pasted, picture, written

DIFFERENT, LIKELY, SAME = Likeness
SIZE = 320, 240


def scenes(*seeds):
    return [drawing(seed, SIZE) for seed in seeds]


def walk(actor, steps):
    room, figure = drawing("room", SIZE), drawing(actor, (400, 400)).resize((100, 100))
    return [pasted(room, figure, (step, 70)) for step in steps]


def test_a_copy_at_another_speed_or_without_its_opening_is_the_same():
    frames = scenes(*range(20))
    assert likeness(picture(*frames), picture(*frames[1::2])) is SAME
    assert likeness(picture(*frames), picture(*frames[12:])) is SAME


def test_scenes_without_keypoints_are_found_in_a_cropped_and_mirrored_copy():
    frames = scenes(*range(30))
    copy = [ImageOps.mirror(ImageOps.crop(frame, 25)) for frame in frames]
    assert likeness(picture(*frames), picture(*copy)) is SAME


def test_a_shared_opening_is_no_match_however_long_it_is_held():
    one, other = (picture(*scenes("title", seed), seconds=(9, 1)) for seed in (1, 2))
    assert likeness(one, other) is DIFFERENT


def test_a_shared_opening_is_no_match_however_many_frames_it_has():
    one, other = (picture(*scenes(1, 2, 3, 4, seed), seconds=(0.1, 0.1, 0.1, 0.1, 9)) for seed in (5, 6))
    assert likeness(one, other) is DIFFERENT


def test_the_same_black_bars_are_no_match():
    one, other = (ImageOps.pad(drawing(seed, (200, 360)), (640, 360)) for seed in (1, 2))
    assert likeness(one, other) is DIFFERENT


def test_a_blocked_still_is_found_in_an_animation():
    assert likeness(drawing(3, SIZE), picture(*scenes(*range(8)))) is SAME


def test_one_frame_of_a_blocked_animation_is_left_to_a_moderator():
    assert likeness(picture(*scenes(1, 2, 3)), drawing(1, SIZE)) is LIKELY


def test_a_clip_is_known_at_other_moments_but_not_with_another_figure_in_its_room():
    clip = picture(*walk(1, range(0, 220, 40)))
    assert likeness(clip, picture(*walk(1, range(20, 220, 40)))) is SAME
    assert likeness(clip, picture(*walk(2, range(0, 220, 40)))) is LIKELY


def test_an_animation_with_another_caption_is_left_to_a_moderator():
    one, other = (
        picture(*(written(frame, text, (10, 190), 26) for frame in scenes(1, 2, 3)))
        for text in ("nobody wants you here", "good morning to all")
    )
    assert likeness(one, other) is LIKELY


def test_the_richest_video_still_fits_a_signature():
    page = written(Image.new("RGB", SIZE), "many words on every line\n" * 3, (5, 5), 26)
    frames = [pasted(page, drawing(seed, (320, 130)), (0, 110)) for seed in range(70)]
    signature = signature_of(picture(*frames))
    assert is_signature(signature)
    assert len(signature) <= 32_000
