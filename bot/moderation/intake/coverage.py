"""Knowing up to when each server's messages have all been seen, so that a gap can be read back from Discord."""

import time

from bot.moderation import policy
from bot.moderation.intake.arrivals import ArrivalWriter
from bot.storage.servers import Servers


class Coverage:
    def __init__(self, servers: Servers, intake: ArrivalWriter) -> None:
        self._servers, self._intake = servers, intake
        self._unbroken: set[int] = set()
        self._reading: set[int] = set()

    def broken(self, guild_id: int) -> None:
        """Some of that server's messages may have gone by unseen."""
        self._unbroken.discard(guild_id)
        self._reading.discard(guild_id)

    def behind(self, guild_id: int) -> bool:
        return self._servers.get(guild_id).enabled_at is not None and guild_id not in self._unbroken

    async def begin(self, guild_id: int) -> float:
        """The time from which that server's history must be read."""
        self._reading.add(guild_id)
        watched_until = await self._servers.watched_until(guild_id)
        return policy.missed_since(self._servers.get(guild_id), watched_until, time.time())

    def end(self, guild_id: int) -> None:
        if guild_id in self._reading:  # and not broken again since `begin`
            self._reading.discard(guild_id)
            self._unbroken.add(guild_id)

    async def save(self, connected: set[int]) -> None:
        if self._intake.all_saved:
            await self._servers.mark_watched(self._unbroken & connected, time.time())
