"""So many events in so many seconds, for each key."""

import asyncio
import time
from collections import deque
from collections.abc import Hashable

from cachetools import LRUCache


class RateLimit:
    """A sliding window. Unlike a leaky bucket, it lets the whole allowance be used at once, and never more.

    Times are `time.monotonic()`, unless every call gives `now` by a clock of its own. Past `max_keys`, the key that
    has been idle longest is forgotten.
    """

    def __init__(self, max_events: int, seconds: float, *, max_keys: int = 10_000) -> None:
        self._max_events = max_events
        self._seconds = seconds
        self._latest_events: LRUCache[Hashable, deque[float]] = LRUCache(max_keys)

    def retry_after(self, key: Hashable = None, now: float | None = None) -> float:
        """Seconds until there is room for another event, or 0 if there is room now."""
        events = self._latest_events.get(key, ())
        if len(events) < self._max_events:
            return 0
        if now is None:
            now = time.monotonic()
        return max(0, min(events, default=now) + self._seconds - now)

    def record(self, key: Hashable = None, now: float | None = None) -> None:
        """Count an event, whether or not there was room for it."""
        if now is None:
            now = time.monotonic()
        events = self._latest_events.setdefault(key, deque(maxlen=self._max_events))
        events.append(now)

    def try_acquire(self, key: Hashable = None, now: float | None = None) -> bool:
        """Count an event if there is room for it. Returns whether there was."""
        if self.retry_after(key, now) > 0:
            return False
        self.record(key, now)
        return True

    async def acquire(self, key: Hashable = None) -> None:
        """Wait until there is room, and count an event."""
        while not self.try_acquire(key):  # noqa: ASYNC110 - only time makes room
            await asyncio.sleep(self.retry_after(key))
