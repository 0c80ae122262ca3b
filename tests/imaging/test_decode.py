import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from bot.imaging.decode import inspect
from bot.imaging.picture import Damaged, DecoderBug, NotAPicture, SoundOnly, TooManyPixels
from bot.imaging.scenes import sampling
from bot.imaging.views import views
from tests.imaging.conftest import picture_of, refusals_allowed
from tests.stage import art

SMALL = (96, 64)
# 64x32 of magenta.
HEIC = Path(__file__).with_name("magenta.heic").read_bytes()
MOVING = {
    "gif": art.animation,
    "apng": lambda frames: art.animation(frames, "PNG"),
    "webp": lambda frames: art.animation(frames, "WEBP"),
    "avif": lambda frames: art.saved(frames[0], "AVIF", save_all=True, append_images=frames[1:], speed=10),
    "mp4": art.clip,
    "mp4 with many key frames": lambda frames: art.clip(frames, g="4"),
    "mov": lambda frames: art.clip(frames, "mov"),
    "webm": lambda frames: art.clip(frames, "webm", "libvpx-vp9", deadline="realtime"),
}


def worst(file):
    return max(art.score_of(view.image) for view in views(picture_of(file)))


def test_heic_is_read():
    assert picture_of(HEIC).cover.size == (64, 32)
    assert worst(HEIC) > 0.9


@pytest.mark.parametrize("encode", MOVING.values(), ids=MOVING)
class TestAnimationsAndVideos:
    def test_every_frame_of_a_short_one_is_seen(self, encode):
        assert len(picture_of(encode([art.calm(SMALL) for _ in range(11)])).frames) == 11

    def test_a_long_one_is_seen_from_its_first_frame_to_its_last(self, encode):
        frames = picture_of(encode([art.lurid(SMALL), *(art.calm(SMALL) for _ in range(40)), art.lurid(SMALL)])).frames
        assert [art.score_of(frame) > 0.9 for frame in frames] == [True, *[False] * 40, True]

    def test_it_is_searched_by_a_frame_that_is_not_blank(self, encode):
        fade_in = [Image.new("RGB", SMALL, shade) for shade in ("black", "grey")]
        assert art.score_of(picture_of(encode([*fade_in, art.lurid(SMALL)])).cover) > 0.9


def test_near_identical_frames_are_skipped_but_a_small_insert_is_not():
    frame = art.calm(SMALL)
    flicker, insert = frame.point(lambda level: min(255, level + 3)), frame.copy()
    insert.paste("magenta", (0, 0, 8, 8))
    assert len(picture_of(art.animation([frame, flicker, insert], "PNG")).frames) == 2


def test_transparent_art_is_judged_on_light_and_on_dark():
    ink = Image.new("RGBA", (100, 100))
    ink.paste("black", (0, 0, 50, 50))
    ink.paste("black", (90, 90, 100, 100))
    light, dark = (view.image.getpixel((80, 80)) for view in views(picture_of(ink))[:2])
    assert min(light) > 200 > 50 > max(dark)


@pytest.mark.parametrize("top", [0, 2900, 5700])
def test_one_panel_of_a_long_strip_is_not_watered_down(top):
    strip = art.calm((300, 6000))
    strip.paste(art.lurid((300, 600)), (0, min(top, 5400)))
    assert art.score_of(strip) < 0.1 < 0.9 < worst(strip)


@pytest.mark.parametrize(
    ("kind", "options"), [("PNG", {}), ("JPEG", {}), ("JPEG", {"progressive": True}), ("GIF", {"interlace": False})]
)
def test_a_cut_file_is_judged_on_the_part_that_arrived(kind, options):
    file = art.saved(art.lurid((1200, 1200)), kind, **options)
    assert worst(file[: len(file) * 2 // 5]) > 0.9


@pytest.mark.parametrize("kind", ["gif", "apng", "webm"])
def test_a_cut_animation_keeps_the_frames_that_arrived(kind):
    file = MOVING[kind]([art.calm(SMALL), art.lurid(SMALL), *(art.calm(SMALL) for _ in range(8))])
    assert worst(file[: len(file) * 3 // 4]) > 0.9


def test_the_frame_in_which_a_gif_is_cut_is_judged_too():
    file = art.saved(art.calm(), "GIF", save_all=True, append_images=[art.lurid()], interlace=False)
    assert worst(file[: len(file) * 49 // 50]) > 0.8


@pytest.mark.parametrize("size", [(400, 300), (1200, 1200)])
def test_a_file_that_shows_nothing_or_is_scrambled_is_damaged_and_not_blank(size):
    file = art.saved(art.lurid(size))
    for broken in (file[:40], file[:60], file[:41] + bytes(range(256)) * 20):
        with pytest.raises(Damaged):
            picture_of(broken)


@pytest.mark.parametrize(
    "file",
    [b"", b"BMW parts list, second edition", b"get free things", b"#EXTM3U\nother.ts", art.saved(art.calm(), "PPM")],
    ids=["empty", "like a BMP", "like a MOV", "playlist", "not on the list"],
)
def test_other_files_are_not_pictures(file):
    with pytest.raises(NotAPicture):
        inspect(file)


def test_sound_is_told_apart():
    with pytest.raises(SoundOnly):
        inspect(art.silence())


def test_too_many_pixels_are_refused_from_the_header():
    file = bytearray(art.saved(art.calm()))
    file[16:24] = struct.pack(">II", 10_000, 10_001)
    file[29:33] = struct.pack(">I", zlib.crc32(file[12:29]))
    with pytest.raises(TooManyPixels, match="100 megapixels"):
        inspect(bytes(file))


def test_a_later_frame_cannot_enlarge_a_gif_past_the_limit():
    file = bytearray(art.animation([Image.new("RGB", SMALL, "navy"), Image.new("RGB", SMALL, "teal")]))
    second_frame = file.rindex(b"," + struct.pack("<4H", 0, 0, *SMALL))
    file[second_frame + 5 : second_frame + 9] = struct.pack("<2H", 10_000, 10_001)
    with pytest.raises(TooManyPixels, match="That picture is over the limit of 100 megapixels"):
        picture_of(bytes(file))


def test_an_animation_that_takes_too_much_decoding_is_refused(monkeypatch):
    monkeypatch.setattr(sampling, "MAX_DECODED_PIXELS", 50_000)
    with pytest.raises(TooManyPixels, match="over all its frames"):
        inspect(art.animation([art.calm(SMALL) for _ in range(10)]))


SAMPLES = [art.saved(art.calm(SMALL), kind) for kind in ("PNG", "JPEG", "WEBP", "TIFF", "BMP")]
SAMPLES += [MOVING[kind]([art.calm(SMALL) for _ in range(3)]) for kind in ("gif", "apng", "mp4")]


@given(st.sampled_from(SAMPLES), st.integers(0, 2**32))
def test_any_damage_gives_frames_or_a_sentence(file, seed):
    random, damaged = np.random.default_rng(seed), bytearray(file)
    for place in random.integers(0, len(file), 4):
        damaged[place] = random.integers(256)
    with refusals_allowed():
        frames = picture_of(bytes(damaged[: random.integers(len(file) // 2, len(file) * 2)])).frames
        assert frames
        assert all(frame.mode in ("RGB", "RGBA") for frame in frames)


@pytest.mark.parametrize("bug", [None, [], {}], ids=["TypeError", "IndexError", "KeyError"])
def test_a_bug_in_our_own_code_is_logged_and_not_called_damage(monkeypatch, caplog, bug):
    monkeypatch.setattr("bot.imaging.images.stills.target_size", lambda _: (9, 9))
    monkeypatch.setattr("bot.imaging.images.stills.parts_to_judge", lambda _: bug)
    with pytest.raises(DecoderBug):
        picture_of(art.calm())
    assert "in _closeup" in caplog.text
