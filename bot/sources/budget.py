"""How many background searches each server gets."""

from aiolimiter import AsyncLimiter
from cachetools import LRUCache


class Budget:
    def __init__(self, per_hour: int) -> None:
        self._per_hour = per_hour
        self._buckets: LRUCache[int, AsyncLimiter] = LRUCache(10_000)

    async def spend(self, guild_id: int) -> bool:
        """Take one search, if the server has one left. It never waits."""
        if (bucket := self._buckets.get(guild_id)) is None:
            bucket = self._buckets[guild_id] = AsyncLimiter(self._per_hour, 3600)
        if not bucket.has_capacity():
            return False
        await bucket.acquire()
        return True
