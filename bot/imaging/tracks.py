"""Decoding one track of a video, within the file's budget of time."""

from collections.abc import Iterator
from functools import partial

import av

from bot.imaging.picture import MAX_PIXELS
from bot.imaging.sampling import TimeBudget
from bot.imaging.scenes import Scenes
from bot.imaging.timeline import OnScreen, Timeline
from bot.imaging.video_frames import FrameShrinker

_WITH_ALPHA = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own decoders drop a WebM's transparency
_KEY_FRAMES_FROM = 0.8  # of the budget


class Track:
    def __init__(self, stream: av.VideoStream, timeline: Timeline, budget: TimeBudget) -> None:
        self._timeline, self._budget = timeline, budget
        self._decoder, self._shrinker = _decoder(stream), FrameShrinker(stream.sample_aspect_ratio)
        self._packets = self._broken = self._frames = 0
        self.hurried_from: float | None = None  # seconds; from there on, key frames at most were decoded

    @property
    def damaged(self) -> bool:
        """A player steps over a broken packet or two, and so does the scan. Of more, another may make something."""
        return not self._frames or self._broken > max(2, self._packets / 20)

    def add_to(self, scenes: Scenes, packets: Iterator["av.Packet[av.VideoStream]"]) -> None:
        scenes.start_track()
        on_screen = OnScreen(0, 0)
        for frame in self._decode(packets):
            self._frames += 1
            if frame.pts is not None:
                on_screen = self._timeline.on_screen(frame.pts)
                if not (self._timeline.compared(frame.pts) or self._frames == 1 or self.hurried_from is not None):
                    continue
            scenes.add(self._shrinker.grid(frame), *on_screen, partial(self._shrinker.shrunk, frame))

    def _decode(self, packets: Iterator["av.Packet[av.VideoStream]"]) -> Iterator[av.VideoFrame]:
        skipping = False
        for packet in packets:
            time, spent = packet.pts, self._budget.spent
            if self._frames and spent >= _KEY_FRAMES_FROM:
                if self.hurried_from is None:
                    self.hurried_from = max(0, self._timeline.on_screen(time).at) if time is not None else 0
                if spent >= 1:
                    break
            if not packet.is_keyframe and (self.hurried_from is not None or not self._is_due(time)):
                skipping = True
                continue
            if skipping and packet.is_keyframe:
                yield from self._frames_of(None)
                self._decoder.flush_buffers()
                skipping = False
            # A frame that is not compared is still needed if others are built on it. The decoder knows which are.
            self._decoder.skip_frame = "DEFAULT" if time is None or self._timeline.compared(time) else "NONREF"
            yield from self._frames_of(packet)
        yield from self._frames_of(None)

    def _is_due(self, time: int | None) -> bool:
        return time is None or self._timeline.decoded(time)

    def _frames_of(self, packet: "av.Packet[av.VideoStream] | None") -> list[av.VideoFrame]:
        self._packets += 1
        try:
            return self._decoder.decode(packet)
        except MemoryError:
            raise
        except av.FFmpegError:
            self._broken += 1
            return []


def _decoder(stream: av.VideoStream) -> av.VideoCodecContext:
    decoder = stream.codec_context
    if decoder.name in _WITH_ALPHA and any(key.lower() == "alpha_mode" for key in stream.metadata):
        decoder = av.CodecContext.create(_WITH_ALPHA[decoder.name], "r")  # type: ignore[assignment]
    decoder.thread_count = 1
    decoder.options = {"max_pixels": str(MAX_PIXELS)}
    decoder.open()
    return decoder
