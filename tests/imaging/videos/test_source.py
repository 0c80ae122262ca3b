import io

import av
import pytest

from bot.imaging.videos import timeline
from tests.imaging.conftest import picture_of
from tests.imaging.scenes.test_selection import SMALL, lurid_seconds
from tests.stage import art


@pytest.mark.parametrize("start", [3, 3.1, 7.23])
def test_a_third_of_a_second_with_no_key_frame_is_seen(start):
    calm = art.calm(SMALL)
    picture = picture_of(art.recording([(calm, start), (art.lurid(SMALL), 1 / 3), (calm, 3)], fps=60))
    assert lurid_seconds(picture) == pytest.approx([1 / 3], abs=0.1)
    assert picture.unseen is None


def test_a_picture_held_in_a_screen_recording_is_seen():
    file = art.recording([(art.calm(SMALL), 1), (art.lurid(SMALL), None), (art.calm(SMALL), 1)])
    assert lurid_seconds(picture_of(file)) == pytest.approx([10], abs=0.2)


@pytest.mark.parametrize("key_frames_every", ["10", "100"])
@pytest.mark.parametrize("start", [60.1, 65, 67.7, 69])
def test_any_two_seconds_of_a_long_and_heavy_video_are_seen(monkeypatch, start, key_frames_every):
    monkeypatch.setattr(timeline, "MAX_PIXELS_DECODED_WHOLE", 0)
    calm = art.calm(SMALL)
    picture = picture_of(art.recording([(calm, start), (art.lurid(SMALL), 2), (calm, 70)], fps=10, g=key_frames_every))
    assert lurid_seconds(picture)
    assert picture.unseen is None


@pytest.mark.parametrize("lurid", [0, 1])
def test_every_video_track_is_seen(lurid):
    out = io.BytesIO()
    with av.open(out, "w", format="webm") as movie:
        tracks = [movie.add_stream("libvpx", rate=10, width=96, height=64) for _ in range(2)]
        for number, track in enumerate(tracks):
            frame = av.VideoFrame.from_image((art.lurid if number == lurid else art.calm)(SMALL))
            movie.mux([*track.encode(frame), *track.encode()])
    assert len(lurid_seconds(picture_of(out.getvalue()))) == 1


@pytest.mark.parametrize("container", ["mp4", "matroska"])
def test_a_title_that_is_not_utf_8_does_not_keep_a_video_from_being_read(container):
    out = io.BytesIO()
    with av.open(out, "w", format=container) as movie:
        movie.metadata["title"] = "cafe au lait"
        track = movie.add_stream("libx264", rate=10, width=96, height=64)
        track.metadata["handler_name"] = "cafe au lait"
        movie.mux([*track.encode(av.VideoFrame.from_image(art.lurid(SMALL))), *track.encode()])
    in_latin_1 = out.getvalue().replace(b"cafe au lait", "café au lait".encode("latin-1"))
    assert in_latin_1 != out.getvalue()
    assert art.score_of(picture_of(in_latin_1).cover) > 0.9
