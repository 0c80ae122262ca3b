"""Finding the scenes of every track of a video, with PyAV."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

import av
from av.container import InputContainer
from PIL import Image

from bot.imaging import notices
from bot.imaging.content import Content, as_file
from bot.imaging.cost import Cost
from bot.imaging.picture import A_VIDEO, MAX_PIXELS, Damaged, Picture, SoundOnly, TooManyFrames, TooManyPixels
from bot.imaging.scenes import sampling
from bot.imaging.scenes.selection import Scenes
from bot.imaging.videos.timeline import Timeline, Timestamps
from bot.imaging.videos.tracks import Packet, Track
from bot.wording import clock

MAX_FRAMES = 200_000
MAX_TRACKS = 8
_BYTES_PER_PIXEL = 24  # a decoder holds many reference frames


class VideoSource:
    """A video whose header has been read."""

    def __init__(self, data: Content, container: str) -> None:
        self._data = data
        self._container = container
        with self._open() as video:
            if not video.streams.video:
                raise SoundOnly if video.streams.audio else Damaged
            pixels = max(_pixels(stream) for stream in video.streams.video)
        if pixels > MAX_PIXELS:
            raise TooManyPixels(A_VIDEO)
        self.memory = pixels * _BYTES_PER_PIXEL
        self.cost = Cost(self.memory, sampling.VIDEO_SCENES_MEMORY, sampling.CPU_SECONDS, pixels)

    def frames(self) -> tuple[Image.Image, ...]:
        return self.picture().frames

    def picture(self) -> Picture:
        """The scenes of all tracks, since players differ in which one they show."""
        budget = sampling.TimeBudget()
        timelines = self._timelines()
        is_short = all(timeline and timeline.is_short for timeline in timelines.values())
        scenes = Scenes(max_motion=0 if is_short else 1)
        shortfalls: list[str] = []
        tracks_read = 0
        timed_out = False
        for index, timeline in list(timelines.items())[:MAX_TRACKS]:
            if tracks_read and budget.spent >= 1:
                timed_out = True
                break
            if timeline is None:
                continue
            track = self._read_track(index, timeline, budget, scenes)
            tracks_read += 1
            if track.hurried_from is not None:
                shortfalls.append(notices.START_ONLY(checked=clock(track.hurried_from), length=clock(timeline.seconds)))
                timed_out = True
                break
            if track.is_damaged and not shortfalls:
                shortfalls.append(notices.PARTLY_DAMAGED())
        if tracks_read < len(timelines):
            shortfalls.append(notices.SOME_TRACKS_ONLY(checked=tracks_read, count=len(timelines)))
        return scenes.picture(*shortfalls, timed_out=timed_out)

    def _read_track(self, index: int, timeline: Timeline, budget: sampling.TimeBudget, scenes: Scenes) -> Track:
        with self._open() as video:
            stream = next(stream for stream in video.streams.video if stream.index == index)
            track = Track(stream, timeline, budget)
            track.add_to(scenes, _packets(video, stream))
        return track

    @contextmanager
    def _open(self) -> Iterator[InputContainer]:
        # With the format forced, FFmpeg cannot be led into a playlist that names other files or hosts.
        options = {"max_pixels": str(MAX_PIXELS)}
        with av.open(as_file(self._data), "r", self._container, options) as video:
            yield video

    def _timelines(self) -> dict[int, Timeline | None]:
        """Each track's timeline, or `None` for an unknown codec.

        They go by the frames that are really in the file, because headers lie and files are cut.
        """
        timestamps: defaultdict[int, Timestamps] = defaultdict(Timestamps)
        timelines: dict[int, Timeline | None] = {}
        with self._open() as video:
            for count, packet in enumerate(_packets(video, *video.streams.video), 1):
                if count > MAX_FRAMES:
                    raise TooManyFrames(MAX_FRAMES)
                if not packet.is_discard:
                    timestamps[packet.stream_index].add(packet.pts or 0, packet.duration or 0, packet.is_keyframe)
            for stream in video.streams.video:
                if stream.index not in timestamps:
                    continue
                timelines[stream.index] = None
                if stream.codec_context:
                    seconds_per_tick = float(stream.time_base or 1)
                    timelines[stream.index] = Timeline(timestamps[stream.index], seconds_per_tick, _pixels(stream))
        return timelines


def _packets(video: InputContainer, *streams: av.VideoStream) -> Iterator[Packet]:
    try:
        yield from (packet for packet in video.demux(*streams) if packet.size)  # type: ignore[misc]
    except MemoryError:
        raise
    except av.FFmpegError:  # the file is cut here, for a player too
        return


def _pixels(stream: av.VideoStream) -> int:
    if not stream.codec_context:
        return 0
    return stream.codec_context.width * stream.codec_context.height
