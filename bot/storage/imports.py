"""Blocklist entries on their way to and from other servers."""

import asyncio
import time
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import delete, func, select

from bot.errors import PurrviewError
from bot.storage.database import Database
from bot.storage.tables import blocks, safe_marks
from bot.wording import counted

_BATCH = 50  # entries a statement, so that large ones never hold the event loop
_OWN = blocks.c.import_id.is_(None)


@dataclass(frozen=True, slots=True)
class Import:
    """What is left on a blocklist of one imported file."""

    id: int
    entries: int
    added_at: float


@dataclass(frozen=True, slots=True)
class Added:
    new: int
    listed_before: int
    marked_safe: int


class NoRoom(PurrviewError):
    def __init__(self, new: int, room: int, most: int) -> None:
        super().__init__(
            f"That file has {counted(new, 'new picture')}, and this server's blocklist has room for {room:,} more "
            f"(the limit is {most:,}). Nothing was imported. Make room with /scan blocklist first."
        )


class Imports:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._adding = asyncio.Lock()  # or two imports could each count on the same room

    async def add(
        self, guild_id: int, import_id: int, by: int, entries: Sequence[tuple[str, bytes]], most: int
    ) -> Added:
        """Add all the entries that the server has neither listed nor marked safe, or none if it would pass `most`."""
        offered = dict(entries)
        shared = {
            "guild_id": guild_id,
            "import_id": import_id,
            "message_id": 0,
            "added_by": by,
            "added_at": time.time(),
        }
        async with self._adding, self._database.transaction() as connection:
            listed = set(await connection.scalars(select(blocks.c.sha256).where(blocks.c.guild_id == guild_id)))
            unlisted = offered.keys() - listed
            marks = select(safe_marks.c.sha256).where(safe_marks.c.guild_id == guild_id)
            safe = set(await connection.scalars(marks.where(safe_marks.c.sha256.in_(unlisted))))
            rows = [shared | {"sha256": name, "fingerprint": offered[name]} for name in sorted(unlisted - safe)]
            if len(rows) > (room := max(0, most - len(listed))):
                raise NoRoom(len(rows), room, most)
            insert = self._database.insert(blocks).on_conflict_do_nothing()
            for start in range(0, len(rows), _BATCH):
                await connection.execute(insert, rows[start : start + _BATCH])
        return Added(new=len(rows), listed_before=len(offered) - len(unlisted), marked_safe=len(safe))

    async def undo(self, guild_id: int, import_id: int) -> int:
        return await self._database.run(
            delete(blocks).where(blocks.c.guild_id == guild_id, blocks.c.import_id == import_id)
        )

    async def newest(self, guild_id: int) -> list[Import]:
        added_at = func.min(blocks.c.added_at)
        query = select(blocks.c.import_id, func.count(), added_at).where(blocks.c.guild_id == guild_id, ~_OWN)
        rows = await self._database.rows(query.group_by(blocks.c.import_id).order_by(added_at.desc()))
        return [Import(*row) for row in rows]

    async def own_sizes(self, guild_id: int) -> list[tuple[str, int]]:
        """By SHA-256, so that an export does not even tell in which order a server blocked its pictures."""
        query = select(blocks.c.sha256, func.length(blocks.c.fingerprint)).where(blocks.c.guild_id == guild_id, _OWN)
        return [(sha256, size) for sha256, size in await self._database.rows(query.order_by(blocks.c.sha256))]

    async def own_entries(self, guild_id: int, hashes: Sequence[str]) -> list[tuple[str, bytes]]:
        query = select(blocks.c.sha256, blocks.c.fingerprint).where(blocks.c.guild_id == guild_id, _OWN)
        found: list[tuple[str, bytes]] = []
        for start in range(0, len(hashes), _BATCH):
            batch = query.where(blocks.c.sha256.in_(hashes[start : start + _BATCH])).order_by(blocks.c.sha256)
            found += [(row.sha256, row.fingerprint) for row in await self._database.rows(batch)]
        return found
