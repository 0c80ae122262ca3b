"""A bounded cache in which simultaneous askers share one computation."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Hashable

from cachetools import TLRUCache

from bot.metrics import CACHE


class Cache[K: Hashable, V]:
    """Keeps values for `lifetime` seconds, up to a total `weight` of `size`. Failures are not kept."""

    def __init__(
        self,
        name: str,
        *,
        size: int,
        lifetime: float | Callable[[V], float],
        weight: Callable[[V], int] | None = None,
    ) -> None:
        def expiry(_: K, value: V, now: float) -> float:
            if callable(lifetime):
                return now + lifetime(value)
            return now + lifetime

        self._values: TLRUCache[K, V] = TLRUCache(size, expiry, time.monotonic, weight)
        self._underway: dict[K, asyncio.Future[None]] = {}
        self._hits = CACHE.labels(name, "hit")
        self._misses = CACHE.labels(name, "miss")

    def peek(self, key: K) -> V | None:
        """The value for `key` if it is kept, without waiting for one that is being computed."""
        return self._values.get(key)

    def put(self, key: K, value: V) -> None:
        """Keep a value, unless it is heavier than the whole cache."""
        if self._values.getsizeof(value) <= self._values.maxsize:
            self._values[key] = value

    def forget(self, key: K) -> None:
        """Drop the value for `key`. A computation that is under way still stores its own."""
        self._values.pop(key, None)

    def underway(self, key: K) -> bool:
        """Whether somebody is computing `key`."""
        return key in self._underway

    async def settled(self, key: K) -> None:
        """Wait until nobody is computing `key`, and share their failure if they fail."""
        while key in self._underway:
            other = self._underway[key]
            await asyncio.wait([other])
            if not other.cancelled():
                other.result()

    async def get(self, key: K, compute: Callable[[], Awaitable[V]]) -> V:
        """The value for `key`. The first asker computes it, and the next takes over if that one is cancelled."""
        await self.settled(key)
        value = self._values.get(key)
        if value is not None:
            self._hits.inc()
            return value
        self._misses.inc()
        done = asyncio.get_running_loop().create_future()
        self._underway[key] = done
        try:
            value = await compute()
        except Exception as error:
            done.set_exception(error)
            done.exception()  # it is raised below, so asyncio need not log it when nobody else waited
            raise
        else:
            self.put(key, value)
            return value
        finally:
            done.cancel()
            del self._underway[key]
