"""Decoding a few frames of a video with PyAV."""

import io
import itertools
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import av
from av.container import InputContainer
from PIL import Image

from bot.imaging import sampling
from bot.imaging.picture import MAX_PIXELS, Damaged, SoundOnly, TooManyFrames, TooManyPixels
from bot.imaging.shrink import target_size

MAX_FRAMES = 200_000
_BYTES_A_PIXEL = 32  # a decoder holds many reference frames


class VideoSource:
    """A video whose header has been read."""

    def __init__(self, data: bytes, container: str) -> None:
        self._data, self._container = data, container
        with self._open() as (_, stream):
            self._pixels = max(1, stream.codec_context.width * stream.codec_context.height)
        if self._pixels > MAX_PIXELS:
            raise TooManyPixels("That video")
        self.memory = self._pixels * _BYTES_A_PIXEL

    def frames(self) -> tuple[Image.Image, ...]:
        times = self._times()
        with self._open() as (container, stream):
            if len(times) <= sampling.SHORT:
                chosen: Iterator[av.VideoFrame] = itertools.islice(_decode(container, stream), sampling.SHORT)
            else:
                chosen = self._seek(container, stream, [times[at] for at in sampling.positions(len(times))])
            if frames := sampling.distinct(map(_shrunk, chosen)):
                return frames
        raise Damaged

    @contextmanager
    def _open(self) -> Iterator[tuple[InputContainer, av.VideoStream]]:
        # With the format forced, FFmpeg cannot be led into a playlist that names other files or hosts.
        with av.open(
            io.BytesIO(self._data),
            "r",
            format=self._container,
            options={"max_pixels": str(MAX_PIXELS)},
            metadata_errors="ignore",
        ) as container:
            if not (stream := container.streams.best("video")) or not isinstance(stream, av.VideoStream):
                raise SoundOnly if container.streams.audio else Damaged
            stream.codec_context.thread_count = 1
            stream.codec_context.options = {"max_pixels": str(MAX_PIXELS)}
            yield container, stream

    def _times(self) -> list[int]:
        """When each frame that is really in the file is shown. Headers lie, and cut files end early."""
        times = []
        with self._open() as (container, stream), suppress(av.FFmpegError):
            for packet in container.demux(stream):
                if packet.pts is not None and not packet.is_discard:
                    times.append(packet.pts)
                if len(times) > MAX_FRAMES:
                    raise TooManyFrames(MAX_FRAMES)
        return sorted(times)

    def _seek(self, container: InputContainer, stream: av.VideoStream, times: list[int]) -> Iterator[av.VideoFrame]:
        """The frame at each time, or the nearest before it that a share of the decoding budget reaches."""
        reach = max(1, sampling.MAX_DECODED_PIXELS // (len(times) * self._pixels))
        frames, frame = _decode(container, stream), None
        for time, key_time in zip(times, _key_times(container, stream, times), strict=True):
            if frame is None or frame.pts is None or key_time > frame.pts:
                container.seek(time, stream=stream)
                frames = _decode(container, stream)
            for frame in itertools.islice(frames, reach):
                if frame.pts is None or frame.pts >= time:
                    break
            if frame is None:
                raise Damaged
            yield frame


def _key_times(container: InputContainer, stream: av.VideoStream, times: list[int]) -> list[int]:
    """Where a seek to each time lands. Decoding on is cheaper than a seek that lands behind."""
    landings = []
    for time in times:
        container.seek(time, stream=stream)
        landings.append(next((packet.pts for packet in container.demux(stream) if packet.pts is not None), time))
    return landings


def _decode(container: InputContainer, stream: av.VideoStream) -> Iterator[av.VideoFrame]:
    """Frames from the current position on. Like a player, it steps over packets that are broken."""
    with suppress(av.FFmpegError):
        for packet in container.demux(stream):
            with suppress(av.InvalidDataError):
                yield from stream.decode(packet)


def _shrunk(frame: av.VideoFrame) -> Image.Image:
    width, height = target_size((frame.width, frame.height), sampling.MAX_FRAME_PIXELS)
    image: Image.Image = frame.to_image(width=width, height=height, interpolation="AREA")  # type: ignore[no-untyped-call]
    return image.rotate(frame.rotation, expand=True) if frame.rotation else image
