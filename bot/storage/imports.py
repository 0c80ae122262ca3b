"""Blocklist entries on their way to and from other servers."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select

from bot import clock
from bot.errors import PurrviewError
from bot.i18n import Sentences, message, plural
from bot.storage.database import Database
from bot.storage.tables import blocks, safe_marks

_ENTRIES_PER_STATEMENT = 50  # so that large ones never hold the event loop
_IS_OWN = blocks.c.import_id.is_(None)


@dataclass(frozen=True, slots=True)
class Import:
    """What is left on a blocklist of one imported file."""

    id: int
    entries: int
    added_at: float


@dataclass(frozen=True, slots=True)
class Added:
    """How many of a file's entries were added, and how many were skipped for each reason."""

    new: int
    listed_before: int
    marked_safe: int


class NoRoom(PurrviewError):
    """An import would take a blocklist past its limit."""

    def __init__(self, new: int, room: int, limit: int) -> None:
        super().__init__(
            Sentences(
                plural("That file has {count} new picture.", "That file has {count} new pictures.", count=new),
                message(
                    "This server's blocklist has room for {room} more (the limit is {limit}).", room=room, limit=limit
                ),
                message("Nothing was imported."),
                message("Make room with `/scan blocklist` first."),
            )
        )


class Imports:
    """The queries behind importing and exporting a blocklist."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._adding = asyncio.Lock()  # or two imports could each count on the same room

    async def add(
        self, guild_id: int, import_id: int, by: int, entries: Sequence[tuple[str, bytes]], limit: int
    ) -> Added:
        """Add all the entries that the server has neither listed nor marked safe, or none if it would pass `limit`."""
        offered = dict(entries)
        shared_values = {
            "guild_id": guild_id,
            "import_id": import_id,
            "message_id": 0,
            "added_by": by,
            "added_at": clock.now(),
        }
        async with self._adding, self._database.transaction() as connection:
            listed = set(await connection.scalars(select(blocks.c.sha256).where(blocks.c.guild_id == guild_id)))
            unlisted = offered.keys() - listed
            safe_everywhere = select(safe_marks.c.sha256).where(
                safe_marks.c.guild_id == guild_id, safe_marks.c.sha256.in_(unlisted), ~safe_marks.c.age_restricted
            )
            safe = set(await connection.scalars(safe_everywhere))
            new = sorted(unlisted - safe)
            room = max(0, limit - len(listed))
            if len(new) > room:
                raise NoRoom(len(new), room, limit)
            insert = self._database.insert(blocks).on_conflict_do_nothing()
            for batch in _batches(new):
                rows = [shared_values | {"sha256": sha256, "fingerprint": offered[sha256]} for sha256 in batch]
                await connection.execute(insert, rows)
        return Added(new=len(new), listed_before=len(offered) - len(unlisted), marked_safe=len(safe))

    async def newest(self, guild_id: int) -> list[Import]:
        """A server's imports that still have entries, the newest first."""
        added_at = func.min(blocks.c.added_at)
        query = (
            select(blocks.c.import_id, func.count(), added_at)
            .where(blocks.c.guild_id == guild_id, ~_IS_OWN)
            .group_by(blocks.c.import_id)
            .order_by(added_at.desc())
        )
        return [Import(*row) for row in await self._database.rows(query)]

    async def own_sizes(self, guild_id: int) -> list[tuple[str, int]]:
        """The SHA-256 of each of a server's own entries, and the size of its signature."""
        query = (
            select(blocks.c.sha256, func.length(blocks.c.fingerprint))
            .where(blocks.c.guild_id == guild_id, _IS_OWN)
            .order_by(blocks.c.sha256)  # so that an export does not tell in which order they were blocked
        )
        return [(sha256, size) for sha256, size in await self._database.rows(query)]

    async def own_entries(self, guild_id: int, hashes: Sequence[str]) -> list[tuple[str, bytes]]:
        """Those of these files that are a server's own entries, each with its signature."""
        entries: list[tuple[str, bytes]] = []
        for batch in _batches(hashes):
            query = (
                select(blocks.c.sha256, blocks.c.fingerprint)
                .where(blocks.c.guild_id == guild_id, _IS_OWN, blocks.c.sha256.in_(batch))
                .order_by(blocks.c.sha256)
            )
            entries += [(row.sha256, row.fingerprint) for row in await self._database.rows(query)]
        return entries


def _batches(hashes: Sequence[str]) -> list[Sequence[str]]:
    starts = range(0, len(hashes), _ENTRIES_PER_STATEMENT)
    return [hashes[start : start + _ENTRIES_PER_STATEMENT] for start in starts]
