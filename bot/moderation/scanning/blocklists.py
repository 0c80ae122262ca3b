"""Each server's blocks and safe marks, ready for quick look-ups."""

import asyncio
from dataclasses import dataclass

from bot.cache import Cache
from bot.imaging.fingerprint import Index
from bot.storage.marks import Marks


@dataclass(frozen=True)
class Blocklist:
    safe: frozenset[str]
    blocked: Index


class Blocklists:
    def __init__(self, marks: Marks) -> None:
        self._marks = marks
        self._servers: Cache[int, Blocklist] = Cache(
            "blocklists", size=250_000, lifetime=6 * 3600, weight=lambda d: 5 + len(d.safe) + len(d.blocked)
        )

    async def of(self, guild_id: int) -> Blocklist:
        async def load() -> Blocklist:
            blocked = await asyncio.to_thread(Index, await self._marks.fingerprints(guild_id))
            return Blocklist(await self._marks.safe_hashes(guild_id), blocked)

        return await self._servers.get(guild_id, load)

    async def changed(self, guild_id: int) -> None:
        try:
            await self._servers.settled(guild_id)  # a load that began before the change must not outlive it
        finally:
            self._servers.forget(guild_id)
