"""Cases, and how far each one's card lags behind it."""

import dataclasses
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, and_, bindparam, func, or_, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Case, Decision, MessageRef, Step
from bot.storage.case_details import with_details
from bot.storage.case_rows import CHANGING, REDRAW, as_row, card_values, read_case, the_case, the_cases
from bot.storage.database import Database
from bot.storage.tables import cases, stale_case

CASES_PER_ROUND = 25
MAX_LATEST_CASES = 1000
MAX_PENDING_PER_ROUND = 5000
MAX_REMOVED_CASES_MOVED = 200  # to a new log channel. Such cases can run to thousands

_c = cases.c
_REMOVAL_PENDING = or_(
    _c.removal.is_not_distinct_from(Step.PENDING), _c.thread_removal.is_not_distinct_from(Step.PENDING)
)
_TIMEOUT_PENDING = _c.timeout.is_not_distinct_from(Step.PENDING)
PENDING = or_(_REMOVAL_PENDING, _TIMEOUT_PENDING)
_STILL_UP = or_(_c.removal.is_(None), _c.removal.not_in([Step.DONE, Step.NEEDLESS]))
_TIMEOUT_GIVEN = _c.timeout.in_([Step.DONE, Step.STUCK])

# These run for every flagged upload, so they are built once.
_PENDING_ACTIONS = (
    select(
        _c.channel_id, _c.message_id, _REMOVAL_PENDING, _TIMEOUT_PENDING, func.coalesce(_c.author_id, _c.timed_out_id)
    )
    .where(_c.guild_id == bindparam("guild"), stale_case, PENDING)
    .order_by(_c.message_id)
    .limit(MAX_PENDING_PER_ROUND)
)
_OF_MESSAGES = (
    select(cases)
    .where(_c.guild_id == bindparam("guild"), _c.message_id.in_(bindparam("ids", expanding=True)))
    .order_by(_c.message_id, _c.number)
)


class PendingActions(NamedTuple):
    """What is still to be done about one case."""

    channel_id: int
    message_id: int
    removal: bool
    timeout: bool
    timeout_target: int | None


class Cases:
    """Reads and writes cases."""

    def __init__(self, database: Database) -> None:
        self._database = database
        insert = database.insert(cases)
        # The revision is counted in SQL, since another process may have added an appeal since the case was read.
        changes = {name: insert.excluded[name] for name in CHANGING} | REDRAW
        self._save = insert.on_conflict_do_update(index_elements=["message_id", "number"], set_=changes)

    async def get(self, guild_id: int, message_id: int, number: int = 0) -> Case | None:
        found = await self.where(guild_id, _c.message_id == message_id, _c.number == number)
        return next(iter(found), None)

    async def of_messages(self, guild_id: int, message_ids: Collection[int]) -> list[Case]:
        rows = await self._database.rows(_OF_MESSAGES, {"guild": guild_id, "ids": list(message_ids)})
        return [read_case(row) for row in rows]

    async def pending(self, guild_id: int) -> list[Case]:
        """Some of the cases with a removal or a timeout still to carry out."""
        return await self.where(guild_id, stale_case, PENDING, limit=MAX_PENDING_PER_ROUND)

    async def pending_actions(self, guild_id: int) -> list[PendingActions]:
        """Like `pending`, but only enough of each case to tell whose turn it is."""
        rows = await self._database.rows(_PENDING_ACTIONS, {"guild": guild_id})
        return [PendingActions(*row) for row in rows]

    async def stale(self, guild_id: int) -> list[Case]:
        """Some of the cases whose own card is missing or out of date."""
        return await self.where(guild_id, stale_case, ~PENDING, _c.incident_id.is_(None))

    async def undecided_since(self, guild_id: int, since: float) -> list[Case]:
        return await self.latest(guild_id, _c.opened_at >= since, _c.decision.is_(None))

    async def still_up(self, guild_id: int) -> list[Case]:
        """The latest cases whose upload is not known to be gone."""
        return await self.latest(guild_id, _STILL_UP)

    async def latest_decided(self, guild_id: int) -> list[Case]:
        """The cases behind the track record.

        Of an incident it gives only the case that began it, so that one flood does not crowd out the rest.
        """
        judged = _c.decision.in_([Decision.REMOVED, Decision.BLOCKED, Decision.SAFE])
        once = or_(_c.incident_id.is_(None), _c.incident_id == _c.message_id)
        return await self.latest(guild_id, judged, once)

    async def changed_by(self, guild_id: int, decision_id: int) -> list[Case]:
        """The cases on which that decision is the latest."""
        return await self.where(guild_id, _c.decision_id == decision_id, limit=None)

    async def awaiting_timeout(self, guild_id: int, user_id: int | None) -> list[Case]:
        """A person's cases with a pending timeout. `None` stands for authors of whom nothing is left."""
        if user_id is None:
            theirs = and_(_c.author_id.is_(None), _c.timed_out_id.is_(None))
        else:
            theirs = _timeout_of(user_id)
        return await self.where(guild_id, stale_case, theirs, _TIMEOUT_PENDING, limit=None)

    async def timed_out(self, guild_id: int, user_id: int, after: float, limit: int | None = None) -> list[Case]:
        """The cases behind a person's timeout, if it lasts beyond that time."""
        return await self.where(guild_id, _timeout_of(user_id), _TIMEOUT_GIVEN, _c.timeout_until > after, limit=limit)

    async def where(
        self, guild_id: int, *conditions: ColumnElement[bool], limit: int | None = CASES_PER_ROUND
    ) -> list[Case]:
        """A server's cases that meet the conditions, the oldest first."""
        query = select(cases).where(_c.guild_id == guild_id, *conditions)
        rows = await self._database.rows(query.order_by(_c.message_id, _c.number).limit(limit))
        return [read_case(row) for row in rows]

    async def latest(
        self, guild_id: int, *conditions: ColumnElement[bool], limit: int = MAX_LATEST_CASES
    ) -> list[Case]:
        """Like `where`, the latest first."""
        query = select(cases).where(_c.guild_id == guild_id, *conditions)
        rows = await self._database.rows(query.order_by(_c.opened_at.desc(), _c.message_id.desc()).limit(limit))
        return [read_case(row) for row in rows]

    async def in_full(self, some: Sequence[Case]) -> list[Case]:
        """Cases of one server, with all that their cards say."""
        async with self._database.transaction() as connection:
            return await with_details(connection, some)

    async def save(self, connection: AsyncConnection, case: Case) -> Case:
        """Store all but the card's whereabouts and the appeal, as a new revision."""
        (saved,) = await self.save_all(connection, [case])
        return saved

    async def save_all(self, connection: AsyncConnection, some: Sequence[Case]) -> list[Case]:
        saved = [dataclasses.replace(case, revision=case.revision + 1) for case in some]
        if saved:
            await connection.execute(self._save, [as_row(case) for case in saved])
        return saved

    @staticmethod
    async def change(connection: AsyncConnection, some: Sequence[Case], **values: Any) -> None:
        """Set only these columns, so that what another task has stored meanwhile stays."""
        if some:
            which = the_cases(cases, [case.key for case in some])
            await connection.execute(update(cases).where(which).values(values | REDRAW))

    @staticmethod
    async def note_gone(connection: AsyncConnection, message_ids: Collection[int], how: Step) -> int:
        """Tell every case of these messages that does not know yet. Returns how many there were."""
        statement = update(cases).where(_c.message_id.in_(message_ids), _STILL_UP).values(removal=how, **REDRAW)
        result = await connection.execute(statement)
        return result.rowcount

    async def note_timeout(self, guild_id: int, user_id: int, until: float, how: Step) -> None:
        """Tell every case that shares a timeout that it was lifted, or given again."""
        shares_it = or_(_TIMEOUT_GIVEN, _c.timeout == Step.LIFTED)
        sharing = and_(_c.guild_id == guild_id, _timeout_of(user_id), _c.timeout_until == until, shares_it)
        await self._database.run(update(cases).where(sharing).values(timeout=how, **REDRAW))

    async def note_posting(self, case: Case, now: float) -> None:
        """Its card is about to be posted."""
        await self._database.run(update(cases).where(the_case(cases, case)).values(posting_since=now))

    async def note_shown(self, case: Case, card: MessageRef | None) -> None:
        """That card shows the case as it is given here."""
        async with self._database.transaction() as connection:
            await self.note_all_shown(connection, [case], card)

    @staticmethod
    async def note_all_shown(connection: AsyncConnection, some: Sequence[Case], card: MessageRef | None) -> None:
        if not some:
            return
        statement = (
            update(cases)
            .where(_c.message_id == bindparam("message"), _c.number == bindparam("nth"))
            .values(**card_values(card), revision_shown=bindparam("drawn"), posting_since=None, set_aside_until=None)
        )
        rows = [{"message": case.ref.message_id, "nth": case.number, "drawn": case.revision} for case in some]
        await connection.execute(statement, rows)

    async def move_open(self, guild_id: int, log_channel_id: int) -> None:
        """Have the cases that wait for a decision in another channel drawn again."""
        elsewhere = and_(_c.guild_id == guild_id, _c.card_channel_id != log_channel_id)
        undecided = and_(elsewhere, _c.decision.is_(None))
        latest_removed = (
            select(_c.message_id)
            .where(undecided, _c.removal == Step.DONE)
            .order_by(_c.message_id.desc())
            .limit(MAX_REMOVED_CASES_MOVED)
            .correlate(None)
        )
        waiting = or_(
            and_(undecided, _STILL_UP),
            and_(undecided, _c.message_id.in_(latest_removed)),
            and_(elsewhere, _c.appealed_at.is_not(None), ~_c.appeal_answered),
        )
        await self._database.run(update(cases).where(waiting).values(REDRAW))

    async def earlier_confirmed(self, case: Case) -> int:
        """How many confirmed cases its author had before. An incident counts as one."""
        if case.author_id is None:
            return 0
        confirmed = _c.decision.in_([Decision.REMOVED, Decision.BLOCKED])
        earlier = and_(_c.author_id == case.author_id, _c.message_id < case.ref.message_id)
        return await self._count_cards(case.ref.guild_id, confirmed, earlier)

    async def undelivered(self, guild_id: int) -> int:
        """How many cards are still to be posted."""
        return await self._count_cards(guild_id, stale_case, _c.card_id.is_(None))

    async def decisions(self, guild_id: int, since: float) -> Counter[Decision]:
        """How the cases that were opened since then have been decided."""
        query = (
            select(_c.decision, func.count())
            .where(_c.guild_id == guild_id, _c.opened_at >= since, _c.decision.is_not(None))
            .group_by(_c.decision)
        )
        return Counter({Decision(decision): count for decision, count in await self._database.rows(query)})

    async def servers_behind(self) -> list[int]:
        """The servers that have a pending action, or a card to post or redraw."""
        return await self._database.column(select(_c.guild_id).where(stale_case).distinct())

    async def _count_cards(self, guild_id: int, *conditions: ColumnElement[bool]) -> int:
        cards = func.count(func.coalesce(_c.incident_id, _c.message_id).distinct())
        (count,) = await self._database.column(select(cards).where(_c.guild_id == guild_id, *conditions))
        return int(count)


def _timeout_of(user_id: int) -> ColumnElement[bool]:
    erased = and_(_c.author_id.is_(None), _c.timed_out_id == user_id)
    return or_(_c.author_id == user_id, erased)
