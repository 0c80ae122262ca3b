"""Forgetting: by age, when the bot has left a server, and when a person asks."""

import time
from collections.abc import Callable, Collection

from sqlalchemy import delete, select, tuple_, union, update

from bot.storage.database import Database
from bot.storage.open_commands import TOKEN_LIFETIME
from bot.storage.tables import (
    blocks,
    cases,
    credit_replies,
    departures,
    gaps,
    grounds,
    incidents,
    metadata,
    notices,
    open_commands,
    reporters,
    signatures,
    uploads,
)

DAY = 24 * 3600
CASE_RETENTION_SECONDS = 90 * DAY
UPLOAD_RETENTION_SECONDS = 30 * DAY
KEPT_AFTER_LEAVING = 30 * DAY
_AGES = (
    (cases.c.opened_at, CASE_RETENTION_SECONDS),
    (incidents.c.opened_at, CASE_RETENTION_SECONDS),
    (signatures.c.described_at, CASE_RETENTION_SECONDS),
    (notices.c.due_at, CASE_RETENTION_SECONDS),
    (reporters.c.reported_at, CASE_RETENTION_SECONDS),
    (credit_replies.c.posted_at, CASE_RETENTION_SECONDS),
    (uploads.c.arrived_at, UPLOAD_RETENTION_SECONDS),
    (gaps.c.noticed_at, UPLOAD_RETENTION_SECONDS),
    (open_commands.c.asked_at, TOKEN_LIFETIME),
)
_BATCH = 5000


class Retention:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def expire(self, now: float) -> None:
        for column, kept in _AGES:
            key = column.table.primary_key
            old = select(*key).where(column < now - kept).limit(_BATCH)
            while await self._database.run(delete(column.table).where(tuple_(*key).in_(old))) == _BATCH:
                pass  # in batches, so that scans get the database in between
        over = (cases.c.author_id.is_(None), cases.c.timed_out_id.is_not(None), cases.c.timeout_until < now)
        await self._database.run(update(cases).where(*over).values(timed_out_id=None))

    async def note_presence(self, present: Collection[int], ours: Callable[[int], bool], now: float) -> list[int]:
        """Start or stop each of our servers' clocks. Returns the servers whose time was up, which are erased."""
        tables = [table for table in metadata.sorted_tables if table not in (uploads, open_commands)]
        known = await self._database.column(union(*(select(table.c.guild_id) for table in tables)))
        left = {row.guild_id: row.left_at for row in await self._database.rows(select(departures))}
        erased = []
        for guild_id in filter(ours, known):
            if guild_id in present:
                if guild_id in left:
                    await self._database.run(delete(departures).where(departures.c.guild_id == guild_id))
            elif guild_id not in left:
                await self._database.run(departures.insert().values(guild_id=guild_id, left_at=now))
            elif left[guild_id] <= now - KEPT_AFTER_LEAVING:
                await self._erase_server(guild_id)
                erased.append(guild_id)
        return erased

    async def erase_person(self, user_id: int) -> int:
        """Returns how many records named them. Cases stay, unnamed, so that moderators can still undo them."""
        theirs = cases.c.author_id == user_id
        statements = (
            update(cases).where(theirs).values(author_id=None, appeal_reason=None),
            update(cases).where(cases.c.decided_by == user_id).values(decided_by=None),
            update(blocks).where(blocks.c.added_by == user_id).values(added_by=None),
            delete(reporters).where(reporters.c.user_id == user_id),
        )
        async with self._database.transaction() as connection:
            # Without this, erasure would dodge a timeout that is owed, and nobody could lift one that runs.
            running = cases.c.timeout_until > time.time()
            await connection.execute(update(cases).where(theirs, running).values(timed_out_id=user_id))
            await connection.execute(update(grounds).where(grounds.c.decided_by == user_id).values(decided_by=None))
            return sum([(await connection.execute(statement)).rowcount for statement in statements])

    async def _erase_server(self, guild_id: int) -> None:
        async with self._database.transaction() as connection:
            for table in metadata.sorted_tables:
                await connection.execute(delete(table).where(table.c.guild_id == guild_id))
