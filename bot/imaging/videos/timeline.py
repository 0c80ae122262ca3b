"""Which frames of a video track are compared, and which need not even be decoded."""

import bisect
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from bot.imaging.scenes import sampling

LONG_FROM_SECONDS = 120
MAX_GAP_SECONDS = 2  # of a long video, that may go by unseen
MAX_PIXELS_DECODED_WHOLE = 10_000_000_000  # of all frames; a long video with more is decoded in parts
_COMPARISONS_PER_SECOND = 15
_COMPARISONS_PER_SECOND_IF_LONG = 5


class OnScreen(NamedTuple):
    """From when, and for how long, a frame is shown."""

    at: float
    seconds: float


@dataclass
class Timestamps:
    """The times of a track's frames, in the track's own ticks."""

    frames: list[int] = field(default_factory=list)
    key_frames: list[int] = field(default_factory=list)
    last: tuple[int, int] | None = None  # the time and the duration of the frame that is shown last

    def add(self, time: int, duration: int, is_key_frame: bool) -> None:
        self.frames.append(time)
        if is_key_frame:
            self.key_frames.append(time)
        if self.last is None or (time, duration) > self.last:
            self.last = (time, duration)


class Timeline:
    """When each frame of a track is on screen. Frames go by their timestamps."""

    def __init__(self, timestamps: Timestamps, seconds_per_tick: float, frame_pixels: int) -> None:
        self._times = sorted(set(timestamps.frames))
        self._key_times = sorted(timestamps.key_frames)
        self._seconds_per_tick = seconds_per_tick
        last_time, last_duration = timestamps.last or (0, 0)
        self._end = last_time + max(1, last_duration)

        frame_count = len(timestamps.frames)
        self.seconds = (self._end - self._times[0]) * seconds_per_tick
        self.is_short = frame_count <= sampling.MAX_SHORT_FRAMES
        is_long = self.seconds > LONG_FROM_SECONDS
        self._comparisons_per_second = _COMPARISONS_PER_SECOND_IF_LONG if is_long else _COMPARISONS_PER_SECOND
        self._is_decoded_in_parts = is_long and frame_count * frame_pixels > MAX_PIXELS_DECODED_WHOLE

    def on_screen(self, time: int) -> OnScreen:
        """When the frame with that timestamp is shown, in seconds from the track's start."""
        until = _next_after(time, self._times, default=max(time, self._end))
        return OnScreen((time - self._times[0]) * self._seconds_per_tick, (until - time) * self._seconds_per_tick)

    def is_compared(self, time: int) -> bool:
        """Whether that frame is on screen at one of the moments that are looked at. A held frame always is."""
        if self.is_short or (self._is_decoded_in_parts and self._is_key_frame(time)):
            return True
        at, seconds = self.on_screen(time)
        moments_before = math.ceil(at * self._comparisons_per_second)
        moments_after = math.ceil((at + seconds) * self._comparisons_per_second)
        return moments_after > moments_before

    def is_decoded(self, time: int) -> bool:
        """Of a long and heavy video, each key frame is decoded, and what follows it until the next one is near."""
        if not self._is_decoded_in_parts or self._is_key_frame(time):
            return True
        next_key_time = _next_after(time, self._key_times, default=self._end)
        seconds_to_key_frame = (next_key_time - time) * self._seconds_per_tick
        return seconds_to_key_frame > MAX_GAP_SECONDS - 1 / self._comparisons_per_second

    def _is_key_frame(self, time: int) -> bool:
        position = bisect.bisect_left(self._key_times, time)
        return position < len(self._key_times) and self._key_times[position] == time


def _next_after(time: int, times: list[int], default: int) -> int:
    position = bisect.bisect_right(times, time)
    if position < len(times):
        return times[position]
    return default
