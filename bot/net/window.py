"""A rate limit whose whole allowance may be used at once."""

import asyncio
import time
from collections import deque


class Window:
    """At most `requests` in any `seconds`. A leaky bucket would have to give up either the burst or the rate."""

    def __init__(self, requests: int, seconds: float) -> None:
        self._sent: deque[float] = deque(maxlen=requests)
        self._seconds = seconds

    def has_capacity(self) -> bool:
        return self._wait() <= 0

    async def acquire(self) -> None:
        while (wait := self._wait()) > 0:  # noqa: ASYNC110 - only time makes room
            await asyncio.sleep(wait)
        self._sent.append(time.monotonic())

    def _wait(self) -> float:
        return self._sent[0] + self._seconds - time.monotonic() if len(self._sent) == self._sent.maxlen else 0
