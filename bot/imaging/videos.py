"""Finding the scenes of every track of a video, with PyAV."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import av
from av.container import InputContainer
from PIL import Image

from bot.imaging.content import Content, as_file
from bot.imaging.picture import MAX_PIXELS, Damaged, Picture, SoundOnly, TooManyFrames, TooManyPixels
from bot.imaging.sampling import TimeBudget
from bot.imaging.scenes import Scenes
from bot.imaging.timeline import Timeline
from bot.imaging.tracks import Track
from bot.wording import clock

MAX_FRAMES = 200_000
MAX_TRACKS = 8
_BYTES_A_PIXEL = 24  # a decoder holds many reference frames


class VideoSource:
    """A video whose header has been read."""

    def __init__(self, data: Content, container: str) -> None:
        self._data, self._container = data, container
        with self._open() as opened:
            if not opened.streams.video:
                raise SoundOnly if opened.streams.audio else Damaged
            pixels = max(map(_pixels, opened.streams.video))
        if pixels > MAX_PIXELS:
            raise TooManyPixels("That video")
        self.memory = pixels * _BYTES_A_PIXEL

    def frames(self) -> tuple[Image.Image, ...]:
        return self.picture().frames

    def picture(self) -> Picture:
        """Players differ in which track they show, so each is scanned."""
        budget, timelines = TimeBudget(), self._timelines()
        scenes = Scenes(0) if all(timeline and timeline.short for timeline in timelines.values()) else Scenes()
        read, shortfall, timed_out = 0, [], False
        for index, timeline in list(timelines.items())[:MAX_TRACKS]:
            if timed_out := timed_out or (read > 0 and budget.spent >= 1):
                break
            if not timeline:
                continue
            with self._open() as opened:
                stream = next(stream for stream in opened.streams.video if stream.index == index)
                track = Track(stream, timeline, budget)
                track.add_to(scenes, _packets(opened, stream))
            read += 1
            if timed_out := track.hurried_from is not None:
                seen = f"{clock(track.hurried_from or 0)} of {clock(timeline.seconds)}"
                shortfall.append(f"Only the first {seen} was checked closely, since it takes too long to read.")
            elif track.damaged:
                shortfall.append("A part of it is damaged, and was not checked.")
        if read < len(timelines):
            shortfall.append(f"Only {read} of its {len(timelines)} video tracks could be checked.")
        return scenes.picture(" ".join(dict.fromkeys(shortfall)) or None, timed_out=timed_out)

    @contextmanager
    def _open(self) -> Iterator[InputContainer]:
        # With the format forced, FFmpeg cannot be led into a playlist that names other files or hosts.
        options = {"max_pixels": str(MAX_PIXELS)}
        with av.open(as_file(self._data), "r", self._container, options, metadata_errors="ignore") as opened:
            yield opened

    def _timelines(self) -> dict[int, Timeline | None]:
        """By the frames that are really in the file: headers lie, and files are cut. An unknown codec has none."""
        times: defaultdict[int, list[int]] = defaultdict(list)
        keys: defaultdict[int, list[int]] = defaultdict(list)
        last: dict[int, tuple[int, int]] = {}
        with self._open() as opened:
            for count, packet in enumerate(_packets(opened, *opened.streams.video), 1):
                if count > MAX_FRAMES:
                    raise TooManyFrames(MAX_FRAMES)
                if not packet.is_discard:
                    times[index := packet.stream_index].append(time := packet.pts or 0)
                    last[index] = max(last.get(index, (time, 0)), (time, packet.duration or 0))
                    if packet.is_keyframe:
                        keys[index].append(time)
            return {
                index: Timeline(
                    times[index], keys[index], last[index][1], float(stream.time_base or 1), _pixels(stream)
                )
                if stream.codec_context
                else None
                for stream in opened.streams.video
                if (index := stream.index) in times
            }


def _packets(opened: InputContainer, *streams: av.VideoStream) -> Iterator["av.Packet[av.VideoStream]"]:
    try:
        yield from (packet for packet in opened.demux(*streams) if packet.size)  # type: ignore[misc]
    except MemoryError:
        raise
    except av.FFmpegError:  # it is cut here, for a player too
        return


def _pixels(stream: av.VideoStream) -> int:
    return stream.codec_context.width * stream.codec_context.height if stream.codec_context else 0
