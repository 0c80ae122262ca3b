"""Which frames of a video track are compared, and which need not even be decoded."""

import bisect
import math
from collections.abc import Sequence
from typing import NamedTuple

from bot.imaging import sampling

LONG_SECONDS = 120
LONGEST_GAP = 2  # seconds of a long video that may go by unseen
WHOLE_UP_TO_PIXELS = 10_000_000_000  # of all frames. A long video of more is decoded in parts
_LOOKS_A_SECOND, _LOOKS_A_SECOND_IF_LONG = 15, 5


class OnScreen(NamedTuple):
    at: float
    seconds: float


class Timeline:
    """Frames go by their timestamps, in ticks of `tick` seconds. `last` is how many ticks the last is shown for."""

    def __init__(self, times: Sequence[int], keys: Sequence[int], last: int, tick: float, pixels: int) -> None:
        self._times, self._keys, self._tick = sorted(set(times)), sorted(keys), tick
        self._end = self._times[-1] + max(1, last)
        self.seconds = (self._end - self._times[0]) * tick
        self.short = len(times) <= sampling.SHORT
        long = self.seconds > LONG_SECONDS
        self._rate = _LOOKS_A_SECOND_IF_LONG if long else _LOOKS_A_SECOND
        self._in_parts = long and len(times) * pixels > WHOLE_UP_TO_PIXELS

    def on_screen(self, time: int) -> OnScreen:
        later = bisect.bisect_right(self._times, time)
        until = self._times[later] if later < len(self._times) else max(time, self._end)
        return OnScreen((time - self._times[0]) * self._tick, (until - time) * self._tick)

    def compared(self, time: int) -> bool:
        """Whether that frame is on screen at one of the moments that are looked at. A held frame always is."""
        at, seconds = self.on_screen(time)
        if self.short or (self._in_parts and self._key_before(time) == time):
            return True
        return math.ceil((at + seconds) * self._rate) > math.ceil(at * self._rate)

    def decoded(self, time: int) -> bool:
        """Of a long and heavy video, each key frame is, and what follows it until the next one is near."""
        if not self._in_parts or self._key_before(time) == time:
            return True
        later = bisect.bisect_right(self._keys, time)
        next_key = self._keys[later] if later < len(self._keys) else self._end
        return (next_key - time) * self._tick > LONGEST_GAP - 1 / self._rate

    def _key_before(self, time: int) -> int | None:
        return self._keys[at - 1] if (at := bisect.bisect_right(self._keys, time)) else None
