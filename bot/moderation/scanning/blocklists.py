"""Each server's blocks and safe marks, ready for quick look-ups."""

import asyncio
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from bot.cache import Cache
from bot.matching import INDEX_MEMORY, Index, is_outdated
from bot.storage.marks import Marks

_BYTES_A_HASH = 200
_PAGE_SECONDS = 90


@dataclass(frozen=True)
class Blocklist:
    safe: frozenset[str]
    blocked: Index
    origins: Mapping[str, int | None] = field(default_factory=dict)  # each entry's import, or None for an own one
    outdated: frozenset[str] = frozenset()  # entries to describe anew when their exact file is seen

    @property
    def nbytes(self) -> int:
        return self.blocked.nbytes + _BYTES_A_HASH * (5 + len(self.safe) + len(self.origins))


class Blocklists:
    def __init__(self, marks: Marks) -> None:
        self._marks = marks
        # A server that was past the limit before there was one keeps its list, at the cost of the others' places.
        self._servers: Cache[int, Blocklist] = Cache(
            "blocklists", size=INDEX_MEMORY, lifetime=6 * 3600, weight=lambda loaded: min(loaded.nbytes, INDEX_MEMORY)
        )
        self._building = asyncio.Lock()  # one at a time, since building takes more memory than keeping

    async def of(self, guild_id: int) -> Blocklist:
        return await self._servers.get(guild_id, lambda: self._load(guild_id))

    async def changed(self, guild_id: int) -> None:
        try:
            await self._servers.settled(guild_id)  # a load that began before the change must not outlive it
        finally:
            self._servers.forget(guild_id)

    async def _load(self, guild_id: int) -> Blocklist:
        safe, origins = await self._marks.safe_hashes(guild_id), await self._marks.origins(guild_id)
        if not origins:
            return Blocklist(safe, Index(()))
        loop, outdated = asyncio.get_running_loop(), set[str]()

        def entries() -> Iterator[tuple[str, bytes]]:
            """A page at a time, so that the stored list is never in memory beside its index."""
            after = ""
            while page := asyncio.run_coroutine_threadsafe(self._marks.page(guild_id, after), loop).result(
                _PAGE_SECONDS
            ):
                outdated.update(name for name, data in page if is_outdated(data))
                yield from page
                after = page[-1][0]

        async with self._building:
            index = await asyncio.to_thread(Index, entries())
        return Blocklist(safe, index, origins, frozenset(outdated))
