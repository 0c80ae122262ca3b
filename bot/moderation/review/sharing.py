"""Exporting a server's blocklist, importing another's, and undoing that."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from bot.errors import PurrviewError
from bot.i18n import message
from bot.matching import MAX_ENTRIES, without_flag
from bot.moderation.review import blocklist_file
from bot.moderation.review.blocklist_file import BlocklistFile
from bot.moderation.scanning.blocklists import Blocklists
from bot.priority import PrioritySemaphore
from bot.storage.imports import Added
from bot.storage.store import Store

PART_BYTES = 8 << 20  # well inside what a member of any other server can upload
_MAX_FILES_IN_MEMORY = 2
_MAX_WAITING = 20


@dataclass(frozen=True, slots=True)
class Exported:
    """One file of an export."""

    data: bytes
    entries: int
    part: int
    parts: int

    @property
    def name(self) -> str:
        if self.parts == 1:
            return f"blocklist{blocklist_file.SUFFIX}"
        return f"blocklist-{self.part}-of-{self.parts}{blocklist_file.SUFFIX}"


@dataclass(frozen=True, slots=True)
class Imported:
    """What the import of one file did."""

    id: int
    added: Added
    part: int
    parts: int


class NothingToExport(PurrviewError):
    """The server has no entries of its own."""

    def __init__(self) -> None:
        super().__init__(message("This server has blocked no picture of its own. Imported ones are not passed on."))


class Sharing:
    """Moves entries between a server's blocklist and files, with only a few files in memory at once."""

    def __init__(self, store: Store, blocklists: Blocklists, on_change: Callable[[int], object] | None = None) -> None:
        """`on_change` is called with a server's ID when cards that cite its entries need drawing again."""
        self._imports = store.imports
        self._marks = store.marks
        self._blocklists = blocklists
        self._on_change = on_change
        self._files_in_memory = PrioritySemaphore(_MAX_FILES_IN_MEMORY, line=_MAX_WAITING)

    async def export(self, guild_id: int, upload_limit: int, send: Callable[[Exported], Awaitable[None]]) -> None:
        """Hand `send` the server's own entries, a file at a time, so that a full list is never in memory."""
        sizes = await self._imports.own_sizes(guild_id)
        parts = blocklist_file.split(sizes, min(upload_limit, PART_BYTES))
        if not parts:
            raise NothingToExport
        for part, hashes in enumerate(parts, 1):
            async with self._files_in_memory.enter():
                await send(await self._export_part(guild_id, hashes, part, len(parts)))

    async def import_file(
        self, guild_id: int, import_id: int, by: int, size: int, download: Callable[[], Awaitable[bytes]]
    ) -> Imported:
        """Import all of a file, or nothing. `download` is called once there is room for `size` bytes."""
        if size > blocklist_file.MAX_BYTES:
            raise blocklist_file.TooLarge
        async with self._files_in_memory.enter():
            file = await asyncio.to_thread(blocklist_file.read, await download())
            added = await self._imports.add(guild_id, import_id, by, file.entries, MAX_ENTRIES)
        if added.new:
            await self._blocklists.changed(guild_id)
        return Imported(import_id, added, file.part, file.parts)

    async def undo(self, guild_id: int, import_id: int) -> int:
        """Remove an import's entries, and return how many went. What moderators here have blocked since stays."""
        removed = await self._marks.drop_import(guild_id, import_id)
        if removed:
            await self._blocklists.changed(guild_id)
            if self._on_change:
                self._on_change(guild_id)
        return removed

    async def _export_part(self, guild_id: int, hashes: list[str], part: int, parts: int) -> Exported:
        stored = await self._imports.own_entries(guild_id, hashes)
        # An imported entry deletes nothing, so it has no use for the flag, and release 0.2 reads the file without it.
        entries = [(sha256, without_flag(signature)) for sha256, signature in stored]
        data = await asyncio.to_thread(blocklist_file.write, BlocklistFile(entries, part, parts))
        return Exported(data, len(entries), part, parts)
