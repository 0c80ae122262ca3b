"""Decoding one track of a video, within the file's budget of time."""

from collections.abc import Iterator
from functools import partial

import av

from bot.imaging.picture import MAX_PIXELS
from bot.imaging.scenes.sampling import TimeBudget
from bot.imaging.scenes.selection import Scenes
from bot.imaging.videos.frames import FrameShrinker
from bot.imaging.videos.timeline import OnScreen, Timeline

type Packet = av.Packet[av.VideoStream]

_DECODERS_WITH_ALPHA = {"vp8": "libvpx", "vp9": "libvpx-vp9"}  # FFmpeg's own decoders drop a WebM's transparency
_HURRY_FROM_SHARE = 0.8  # of the budget; from there on, only key frames are decoded

# A player steps over a few broken packets, and so does the scan. Of more, another player may make something.
_MAX_BROKEN_PACKETS = 2
_MAX_BROKEN_SHARE = 0.05


class Track:
    """One track's decoder, and a record of how far it got."""

    def __init__(self, stream: av.VideoStream, timeline: Timeline, budget: TimeBudget) -> None:
        self._timeline = timeline
        self._budget = budget
        self._decoder = _open_decoder(stream)
        self._shrinker = FrameShrinker(float(stream.sample_aspect_ratio or 1))
        self._packet_count = 0
        self._broken_count = 0
        self._frame_count = 0
        self.hurried_from: float | None = None  # seconds; from there on, key frames at most were decoded

    @property
    def is_damaged(self) -> bool:
        """Whether so much was unreadable that something may have been missed."""
        tolerated = max(_MAX_BROKEN_PACKETS, self._packet_count * _MAX_BROKEN_SHARE)
        return self._frame_count == 0 or self._broken_count > tolerated

    def add_to(self, scenes: Scenes, packets: Iterator[Packet]) -> None:
        """Decode the packets, and offer their frames to `scenes`."""
        scenes.start_track()
        on_screen = OnScreen(0, 0)
        for frame in self._decode(packets):
            self._frame_count += 1
            if frame.pts is not None:
                on_screen = self._timeline.on_screen(frame.pts)
            if self._frame_count == 1 or self.hurried_from is not None or self._is_compared(frame.pts):
                get_frame = partial(self._shrinker.shrunk, frame)
                scenes.add(self._shrinker.grid(frame), on_screen.at, on_screen.seconds, get_frame)

    def _decode(self, packets: Iterator[Packet]) -> Iterator[av.VideoFrame]:
        is_skipping = False
        for packet in packets:
            spent = self._budget.spent
            if self._frame_count and spent >= _HURRY_FROM_SHARE:
                self._hurry_from(packet.pts)
                if spent >= 1:
                    break
            if not self._is_wanted(packet):
                is_skipping = True
                continue
            if is_skipping and packet.is_keyframe:
                yield from self._frames_of(None)
                self._decoder.flush_buffers()
                is_skipping = False
            # A frame that is not compared is still needed if others are built on it. The decoder knows which are.
            self._decoder.skip_frame = "DEFAULT" if self._is_compared(packet.pts) else "NONREF"
            yield from self._frames_of(packet)
        yield from self._frames_of(None)

    def _hurry_from(self, time: int | None) -> None:
        if self.hurried_from is not None:
            return
        self.hurried_from = 0
        if time is not None:
            self.hurried_from = max(0, self._timeline.on_screen(time).at)

    def _is_wanted(self, packet: Packet) -> bool:
        if packet.is_keyframe:
            return True
        if self.hurried_from is not None:
            return False
        return packet.pts is None or self._timeline.is_decoded(packet.pts)

    def _is_compared(self, time: int | None) -> bool:
        return time is None or self._timeline.is_compared(time)

    def _frames_of(self, packet: Packet | None) -> list[av.VideoFrame]:
        """The frames that a packet completes. `None` asks for those that the decoder still holds."""
        self._packet_count += 1
        try:
            return self._decoder.decode(packet)
        except MemoryError:
            raise
        except av.FFmpegError:
            self._broken_count += 1
            return []


def _open_decoder(stream: av.VideoStream) -> av.VideoCodecContext:
    decoder = stream.codec_context
    has_alpha = any(key.lower() == "alpha_mode" for key in stream.metadata)
    if has_alpha and decoder.name in _DECODERS_WITH_ALPHA:
        decoder = av.CodecContext.create(_DECODERS_WITH_ALPHA[decoder.name], "r")  # type: ignore[assignment]
    decoder.thread_count = 1
    decoder.options = {"max_pixels": str(MAX_PIXELS)}
    decoder.open()
    return decoder
