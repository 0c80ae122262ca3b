import numpy as np
import pytest
from PIL import Image

from bot.imaging.images import source
from bot.imaging.scenes import sampling
from tests.imaging.conftest import picture_of
from tests.stage import art

SMALL = (96, 64)


def lurid_seconds(picture):
    return [time for frame, time in zip(picture.frames, picture.seconds, strict=True) if art.score_of(frame) > 0.9]


def pan(count, step=2):
    cells = np.random.default_rng(0).integers(0, 200, (6, (count * step + 96) // 10), np.uint8)
    wide = Image.fromarray(cells).resize((count * step + 96, 64), Image.Resampling.BICUBIC).convert("RGB")
    return [wide.crop((step * n, 0, step * n + 96, 64)) for n in range(count)]


@pytest.mark.parametrize("kind", ["GIF", "PNG", "WEBP"])
@pytest.mark.parametrize("milliseconds", [40, 10_000])
def test_one_frame_of_a_pan_is_seen_and_timed(kind, milliseconds):
    first, *rest = [*(frames := pan(60))[:13], art.lurid(SMALL), *frames[13:]]
    file = art.saved(first, kind, save_all=True, append_images=rest, duration=[40] * 13 + [milliseconds] + [40] * 47)
    assert lurid_seconds(picture_of(file)) == pytest.approx([milliseconds / 1000])


def test_a_long_pan_is_covered_without_a_notice():
    picture = picture_of(art.recording([(frame, 0.1) for frame in pan(1000)], fps=10))
    assert (len(picture.frames), picture.unseen) == (sampling.MAX_SCENES, None)


def test_too_many_scenes_are_reported_and_the_odd_one_is_kept():
    frames = [art.calm(SMALL) for _ in range(99)]
    picture = picture_of(art.animation([*frames[:80], art.lurid(SMALL), *frames[80:]], "PNG"))
    assert lurid_seconds(picture)
    assert picture.unseen == "It has about 100 different scenes, and only 64 of them were checked."


@pytest.mark.parametrize(("encode", "seen"), [(art.animation, "first 1 of its 60 frames"), (art.clip, "of 0:05")])
def test_running_out_of_time_says_how_much_was_seen(monkeypatch, encode, seen):
    monkeypatch.setattr(sampling.TimeBudget, "spent", 1)
    picture = picture_of(encode(pan(60)))
    assert picture.timed_out
    assert seen in picture.unseen


def test_a_giant_apng_is_reported_as_partly_seen(monkeypatch):
    monkeypatch.setattr(source, "MAX_APNG_PIXELS", 1000)
    assert "first of its 3 frames" in picture_of(art.animation(pan(3), "PNG")).unseen
