"""Forgetting: by age, when the bot has left a server, and when a person asks."""

from collections.abc import Callable, Collection

from sqlalchemy import Column, ColumnElement, and_, delete, exists, or_, select, true, tuple_, union, update

from bot import clock
from bot.domain import Decision
from bot.storage.database import Database
from bot.storage.open_commands import TOKEN_LIFETIME_SECONDS
from bot.storage.tables import (
    audit,
    blocks,
    cases,
    credit_replies,
    decisions,
    departures,
    displaced_imports,
    effects,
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

SECONDS_PER_DAY = 24 * 3600
CASE_RETENTION_SECONDS = 90 * SECONDS_PER_DAY
UPLOAD_RETENTION_SECONDS = 30 * SECONDS_PER_DAY
DEPARTURE_RETENTION_SECONDS = 30 * SECONDS_PER_DAY
UPLOAD_AUTHOR_RETENTION_SECONDS = 3600
ROWS_PER_DELETE = 5000

_RETENTION_SECONDS = (
    (cases.c.opened_at, CASE_RETENTION_SECONDS),
    (incidents.c.opened_at, CASE_RETENTION_SECONDS),
    (decisions.c.decided_at, CASE_RETENTION_SECONDS),
    (effects.c.made_at, CASE_RETENTION_SECONDS),
    (audit.c.changed_at, CASE_RETENTION_SECONDS),
    (displaced_imports.c.displaced_at, CASE_RETENTION_SECONDS),
    (notices.c.due_at, CASE_RETENTION_SECONDS),
    (reporters.c.reported_at, CASE_RETENTION_SECONDS),
    (credit_replies.c.posted_at, CASE_RETENTION_SECONDS),
    (uploads.c.arrived_at, UPLOAD_RETENTION_SECONDS),
    (gaps.c.noticed_at, UPLOAD_RETENTION_SECONDS),
    (open_commands.c.asked_at, TOKEN_LIFETIME_SECONDS),
)
# Where a person is named beside the records that `erase_person` counts.
_OTHER_PERSON_COLUMNS = (
    uploads.c.author_id,
    grounds.c.decided_by,
    decisions.c.decided_by,
    effects.c.earlier_moderator_id,
    displaced_imports.c.added_by,
)


class Retention:
    """Deletes what the privacy policy says is no longer kept."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def expire(self, now: float) -> None:
        """Drop whatever has grown too old."""
        await self._keep_cards_of_marks(now - CASE_RETENTION_SECONDS)
        for column, seconds in _RETENTION_SECONDS:
            await self._delete_older(column, now - seconds, true())

        # A safe mark's signature is how its re-saves are recognised, so it lasts as long as the mark.
        same_file = and_(grounds.c.guild_id == signatures.c.guild_id, grounds.c.sha256 == signatures.c.sha256)
        marked_safe = exists().where(same_file, grounds.c.decision == Decision.SAFE)
        await self._delete_older(signatures.c.described_at, now - CASE_RETENTION_SECONDS, ~marked_safe)

        named = or_(uploads.c.author_id.is_not(None), uploads.c.posted_as.is_not(None))
        past_its_hour = uploads.c.arrived_at < now - UPLOAD_AUTHOR_RETENTION_SECONDS
        await self._database.run(update(uploads).where(named, past_its_hour).values(author_id=None, posted_as=None))

        timeout_over = and_(cases.c.author_id.is_(None), cases.c.timed_out_id.is_not(None), cases.c.timeout_until < now)
        await self._database.run(update(cases).where(timeout_over).values(timed_out_id=None))

    async def note_presence(self, present: Collection[int], ours: Callable[[int], bool], now: float) -> list[int]:
        """Start or stop each of our servers' clocks. Returns the servers whose time was up, which are erased."""
        tables = [table for table in metadata.sorted_tables if table not in (uploads, open_commands)]
        known = await self._database.column(union(*(select(table.c.guild_id) for table in tables)))
        left_at = {row.guild_id: row.left_at for row in await self._database.rows(select(departures))}
        erased = []
        for guild_id in filter(ours, known):
            if guild_id in present:
                if guild_id in left_at:
                    await self.note_return(guild_id)
            elif guild_id not in left_at:
                await self.note_departure(guild_id, now)
            elif left_at[guild_id] <= now - DEPARTURE_RETENTION_SECONDS:
                await self._erase_server(guild_id)
                erased.append(guild_id)
        return erased

    async def note_departure(self, guild_id: int, now: float) -> None:
        """The bot is no longer in that server."""
        insert = self._database.insert(departures).values(guild_id=guild_id, left_at=now)
        await self._database.run(insert.on_conflict_do_nothing())

    async def note_return(self, guild_id: int) -> None:
        """The bot is in that server again."""
        await self._database.run(delete(departures).where(departures.c.guild_id == guild_id))

    async def has_left(self, guild_id: int) -> bool:
        """Whether the bot has left that server, whichever process served it."""
        return bool(await self._database.rows(select(departures).where(departures.c.guild_id == guild_id)))

    async def erase_person(self, user_id: int) -> int:
        """Returns how many records named them. Cases stay, unnamed, so that moderators can still undo them."""
        theirs = cases.c.author_id == user_id
        counted = (
            update(cases).where(theirs).values(author_id=None, author=None, appeal_reason=None, appeal_language=None),
            update(cases).where(cases.c.decided_by == user_id).values(decided_by=None),
            update(blocks).where(blocks.c.added_by == user_id).values(added_by=None),
            update(audit).where(audit.c.actor_id == user_id).values(actor_id=None),
            delete(reporters).where(reporters.c.user_id == user_id),
        )
        erased = 0
        async with self._database.transaction() as connection:
            # Without this, erasure would dodge a pending timeout, and nobody could lift one that runs.
            timeout_runs = cases.c.timeout_until > clock.now()
            await connection.execute(update(cases).where(theirs, timeout_runs).values(timed_out_id=user_id))
            for column in _OTHER_PERSON_COLUMNS:
                await connection.execute(update(column.table).where(column == user_id).values({column: None}))
            for statement in counted:
                erased += (await connection.execute(statement)).rowcount
        return erased

    async def _delete_older(self, column: Column[float], cutoff: float, condition: ColumnElement[bool]) -> None:
        """In batches, so that scans get the database in between."""
        key = column.table.primary_key
        old = select(*key).where(column < cutoff, condition).limit(ROWS_PER_DELETE).correlate(None)
        deleted = ROWS_PER_DELETE
        while deleted == ROWS_PER_DELETE:
            deleted = await self._database.run(delete(column.table).where(tuple_(*key).in_(old)))

    async def _keep_cards_of_marks(self, cutoff: float) -> None:
        """A block or a safe mark outlasts its case, and should still lead to the card that made it."""
        its_case = and_(cases.c.message_id == grounds.c.message_id, cases.c.number == grounds.c.number)
        card = {
            name: select(cases.c[name]).where(its_case).scalar_subquery() for name in ("card_channel_id", "card_id")
        }
        expiring = exists().where(its_case, cases.c.opened_at < cutoff)
        await self._database.run(update(grounds).where(grounds.c.card_id.is_(None), expiring).values(card))

    async def _erase_server(self, guild_id: int) -> None:
        async with self._database.transaction() as connection:
            for table in metadata.sorted_tables:
                await connection.execute(delete(table).where(table.c.guild_id == guild_id))
