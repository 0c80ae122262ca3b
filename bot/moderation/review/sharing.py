"""Exporting a server's blocklist, importing another's, and undoing that."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from bot.errors import PurrviewError
from bot.matching import MAX_ENTRIES
from bot.moderation.review import blocklist_file
from bot.moderation.review.blocklist_file import BlocklistFile
from bot.moderation.scanning.blocklists import Blocklists
from bot.priority import PrioritySemaphore
from bot.storage.imports import Added
from bot.storage.store import Store

PART_BYTES = 8 << 20  # well inside what a member of any other server can upload
FILES_IN_MEMORY, MOST_WAITING = 2, 20


@dataclass(frozen=True, slots=True)
class Exported:
    data: bytes
    entries: int
    part: int
    parts: int

    @property
    def name(self) -> str:
        numbering = f"-{self.part}-of-{self.parts}" if self.parts > 1 else ""
        return f"blocklist{numbering}{blocklist_file.SUFFIX}"


@dataclass(frozen=True, slots=True)
class Imported:
    id: int
    added: Added
    part: int
    parts: int


class NothingToExport(PurrviewError):
    def __init__(self) -> None:
        super().__init__("This server has blocked no picture of its own. Imported ones are not passed on.")


class Sharing:
    def __init__(self, store: Store, blocklists: Blocklists) -> None:
        self._imports, self._blocklists = store.imports, blocklists
        self._turns = PrioritySemaphore(FILES_IN_MEMORY, line=MOST_WAITING)

    async def export(self, guild_id: int, upload_limit: int, send: Callable[[Exported], Awaitable[None]]) -> None:
        """`send` gets the server's own entries a file at a time, so that a full list is never in memory."""
        parts = blocklist_file.split(await self._imports.own_sizes(guild_id), min(upload_limit, PART_BYTES))
        if not parts:
            raise NothingToExport
        for part, hashes in enumerate(parts, 1):
            async with self._turns.enter():
                await send(await self._exported(guild_id, hashes, part, len(parts)))

    async def import_file(
        self, guild_id: int, import_id: int, by: int, size: int, download: Callable[[], Awaitable[bytes]]
    ) -> Imported:
        """All of the file, or nothing. `download` is called once there is room for `size` bytes."""
        if size > blocklist_file.MOST_BYTES:
            raise blocklist_file.TooLarge
        async with self._turns.enter():
            file = await asyncio.to_thread(blocklist_file.read, await download())
            added = await self._imports.add(guild_id, import_id, by, file.entries, MAX_ENTRIES)
        if added.new:
            await self._blocklists.changed(guild_id)
        return Imported(import_id, added, file.part, file.parts)

    async def undo(self, guild_id: int, import_id: int) -> int:
        """Returns how many entries went. What moderators here have blocked since is their own, and stays."""
        if removed := await self._imports.undo(guild_id, import_id):
            await self._blocklists.changed(guild_id)
        return removed

    async def _exported(self, guild_id: int, hashes: list[str], part: int, parts: int) -> Exported:
        entries = await self._imports.own_entries(guild_id, hashes)
        data = await asyncio.to_thread(blocklist_file.write, BlocklistFile(entries, part, parts))
        return Exported(data, len(entries), part, parts)
