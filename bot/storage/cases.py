"""Cases, and how far each one's card lags behind it."""

import dataclasses
from collections import Counter
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import ColumnElement, and_, bindparam, func, or_, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Case, Decision, MessageRef, Step
from bot.storage.case_rows import CHANGING, REDRAW, as_row, read_case, the_case, with_details
from bot.storage.database import Database
from bot.storage.tables import cases, stale_case

_c = cases.c
PENDING = or_(_c.removal.is_not_distinct_from(Step.PENDING), _c.timeout.is_not_distinct_from(Step.PENDING))
_GONE = (Step.DONE, Step.NEEDLESS)
# These run for every flagged upload, so they are built once.
_PENDING = (
    select(cases).where(_c.guild_id == bindparam("guild"), stale_case, PENDING).order_by(_c.message_id).limit(200)
)
_OF_MESSAGES = (
    select(cases)
    .where(_c.guild_id == bindparam("guild"), _c.message_id.in_(bindparam("ids", expanding=True)))
    .order_by(_c.message_id, _c.number)
)
PAGE = 25
LATEST = 1000
MOST_MOVED = 200  # of the cases whose message is already removed, which can run to thousands


class Cases:
    def __init__(self, database: Database) -> None:
        self._database = database
        insert = database.insert(cases)
        # The revision is counted in SQL, since another process may have added an appeal since the case was read.
        changes = {name: insert.excluded[name] for name in CHANGING} | REDRAW
        self._save = insert.on_conflict_do_update(index_elements=["message_id", "number"], set_=changes)

    async def get(self, guild_id: int, message_id: int, number: int = 0) -> Case | None:
        return next(iter(await self.where(guild_id, _c.message_id == message_id, _c.number == number)), None)

    async def of_messages(self, guild_id: int, message_ids: Collection[int]) -> list[Case]:
        return [
            read_case(row)
            for row in await self._database.rows(_OF_MESSAGES, {"guild": guild_id, "ids": list(message_ids)})
        ]

    async def pending(self, guild_id: int) -> list[Case]:
        """Some of the cases with a removal or a timeout still to carry out."""
        return [read_case(row) for row in await self._database.rows(_PENDING, {"guild": guild_id})]

    async def stale(self, guild_id: int) -> list[Case]:
        """Some of the cases whose own card is missing or out of date."""
        return await self.where(guild_id, stale_case, ~PENDING, _c.incident_id.is_(None))

    async def undecided_since(self, guild_id: int, since: float) -> list[Case]:
        recent = (_c.opened_at >= since, _c.decision.is_(None))
        return await self.where(guild_id, *recent, most=LATEST, latest=True)

    async def latest_decided(self, guild_id: int) -> list[Case]:
        """Of an incident, only the case that began it, so that one flood does not crowd out the rest."""
        once = or_(_c.incident_id.is_(None), _c.incident_id == _c.message_id)
        return await self.where(guild_id, _c.decision.is_not(None), once, most=LATEST, latest=True)

    async def timed_out(self, guild_id: int, user_id: int, after: float, most: int | None = None) -> list[Case]:
        """The cases behind a person's timeout, if it lasts beyond that time."""
        running = (_c.timeout.in_([Step.DONE, Step.STUCK]), _c.timeout_until > after)
        return await self.where(guild_id, _timeout_of(user_id), *running, most=most)

    async def where(
        self, guild_id: int, *conditions: ColumnElement[bool], most: int | None = PAGE, latest: bool = False
    ) -> list[Case]:
        order = _c.message_id.desc() if latest else _c.message_id.asc()
        query = select(cases).where(_c.guild_id == guild_id, *conditions).order_by(order, _c.number).limit(most)
        return [read_case(row) for row in await self._database.rows(query)]

    async def in_full(self, some: Sequence[Case]) -> list[Case]:
        """Cases of one server, with all that their cards say."""
        async with self._database.transaction() as connection:
            return await with_details(connection, some)

    async def save(self, connection: AsyncConnection, case: Case) -> Case:
        """Store all but the card's whereabouts and the appeal, as a new revision."""
        return (await self.save_all(connection, [case]))[0]

    async def save_all(self, connection: AsyncConnection, some: Sequence[Case]) -> list[Case]:
        saved = [dataclasses.replace(case, revision=case.revision + 1) for case in some]
        if saved:
            await connection.execute(self._save, [as_row(case) for case in saved])
        return saved

    @staticmethod
    async def note_gone(connection: AsyncConnection, message_ids: Collection[int], how: Step) -> int:
        """Tell every case of these messages that does not know yet. Returns how many there were."""
        unaware = (_c.message_id.in_(message_ids), or_(_c.removal.is_(None), _c.removal.not_in(_GONE)))
        return (await connection.execute(update(cases).where(*unaware).values(removal=how, **REDRAW))).rowcount

    async def note_lifted(self, guild_id: int, user_id: int, until: float, how: Step) -> None:
        """Tell every case that shares that timeout."""
        sharing = (_c.timeout_until == until, _c.timeout.in_([Step.DONE, Step.STUCK]), _timeout_of(user_id))
        await self._database.run(update(cases).where(_c.guild_id == guild_id, *sharing).values(timeout=how, **REDRAW))

    async def note_posting(self, case: Case, now: float) -> None:
        await self._update(case, posting_since=now)

    async def note_shown(self, case: Case, card: MessageRef | None) -> None:
        where = {"card_channel_id": card and card.channel_id, "card_id": card and card.message_id}
        await self._update(case, **where, posting_since=None, revision_shown=case.revision)

    @staticmethod
    async def note_all_shown(connection: AsyncConnection, some: Sequence[Case], card: MessageRef | None) -> None:
        where = {"card_channel_id": card and card.channel_id, "card_id": card and card.message_id}
        each = update(cases).where(_c.message_id == bindparam("message"), _c.number == bindparam("nth"))
        rows = [{"message": case.ref.message_id, "nth": case.number, "shown": case.revision} for case in some]
        if rows:
            await connection.execute(each.values(**where, revision_shown=bindparam("shown")), rows)

    async def move_open(self, guild_id: int, log_channel_id: int) -> None:
        """Have the cases that wait for a decision in another channel drawn again."""
        elsewhere = and_(_c.guild_id == guild_id, _c.card_channel_id != log_channel_id)
        undecided = and_(elsewhere, _c.decision.is_(None))
        removed = select(_c.message_id).where(undecided, _c.removal == Step.DONE).order_by(_c.message_id.desc())
        waiting = or_(
            and_(undecided, or_(_c.removal.is_(None), _c.removal.not_in(_GONE))),
            and_(undecided, _c.message_id.in_(removed.limit(MOST_MOVED).correlate(None))),
            and_(elsewhere, _c.appealed_at.is_not(None), ~_c.appeal_answered),
        )
        await self._database.run(update(cases).where(waiting).values(REDRAW))

    async def earlier_confirmed(self, case: Case) -> int:
        """An incident counts as one."""
        if case.author_id is None:
            return 0
        confirmed = _c.decision.in_([Decision.REMOVED, Decision.BLOCKED])
        earlier = (_c.author_id == case.author_id, _c.message_id < case.ref.message_id)
        return await self._count(case.ref.guild_id, confirmed, *earlier)

    async def undelivered(self, guild_id: int) -> int:
        return await self._count(guild_id, stale_case, _c.card_id.is_(None))

    async def decisions(self, guild_id: int, since: float) -> Counter[Decision]:
        recent = (_c.guild_id == guild_id, _c.opened_at >= since, _c.decision.is_not(None))
        rows = await self._database.rows(select(_c.decision, func.count()).where(*recent).group_by(_c.decision))
        return Counter({Decision(decision): count for decision, count in rows})

    async def servers_behind(self) -> list[int]:
        return await self._database.column(select(_c.guild_id).where(stale_case).distinct())

    async def _count(self, guild_id: int, *conditions: ColumnElement[bool]) -> int:
        cards = func.count(func.coalesce(_c.incident_id, _c.message_id).distinct())
        return int((await self._database.column(select(cards).where(_c.guild_id == guild_id, *conditions)))[0])

    async def _update(self, case: Case, **values: Any) -> None:
        await self._database.run(update(cases).where(the_case(cases, case)).values(values))


def _timeout_of(user_id: int) -> ColumnElement[bool]:
    return or_(_c.author_id == user_id, and_(_c.author_id.is_(None), _c.timed_out_id == user_id))
