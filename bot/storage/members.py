"""Members' side of a case: what they are told, their appeals, and their reports."""

import time
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import and_, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Case, Decision, Step
from bot.storage.case_rows import REDRAW, REMOVAL_NOTICE, key_of, read_case, the_case
from bot.storage.database import Database
from bot.storage.tables import cases, notices, reporters

_c = cases.c
_WITH_CASE = notices.join(cases, and_(notices.c.message_id == _c.message_id, notices.c.number == _c.number))
PAGE = 25
REMOVALS_READ = 1000


class DueNotice(NamedTuple):
    kind: str
    case: Case


class Notices:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, connection: AsyncConnection, kind: str, some: Sequence[Case]) -> None:
        due = {"state": Step.PENDING, "due_at": time.time()}
        insert = self._database.insert(notices).on_conflict_do_update(index_elements=notices.primary_key, set_=due)
        if some:
            await connection.execute(insert, [key_of(case) | due | {"kind": kind} for case in some])

    async def told_of(self, incident_ids: Collection[int]) -> set[tuple[int, int]]:
        """Each of these incidents with each author who has, or is about to get, its one notice."""
        query = select(_c.incident_id, _c.author_id).select_from(_WITH_CASE).where(_c.incident_id.in_(incident_ids))
        rows = await self._database.rows(query.where(notices.c.kind == REMOVAL_NOTICE)) if incident_ids else []
        return {(row.incident_id, row.author_id) for row in rows}

    async def due(self, guild_id: int) -> list[DueNotice]:
        owed = (notices.c.state == Step.PENDING, notices.c.guild_id == guild_id)
        query = select(notices.c.kind, cases).select_from(_WITH_CASE).where(*owed).order_by(notices.c.due_at)
        return [DueNotice(row.kind, read_case(row)) for row in await self._database.rows(query.limit(PAGE))]

    async def note(self, notice: DueNotice, outcome: Step) -> None:
        that = (the_case(notices, notice.case), notices.c.kind == notice.kind)
        async with self._database.transaction() as connection:
            await connection.execute(update(notices).where(*that).values(state=outcome))
            if outcome is Step.FORBIDDEN:  # the only outcome that a card tells
                await connection.execute(update(cases).where(the_case(cases, notice.case)).values(REDRAW))

    async def servers_behind(self) -> list[int]:
        return await self._database.column(select(notices.c.guild_id).where(notices.c.state == Step.PENDING).distinct())


class Appeals:
    """Any process may take an appeal, so these statements check for themselves, and need no lock."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def removals(self, guild_id: int, author_id: int) -> list[Case]:
        """The latest first."""
        theirs = select(cases).where(_c.author_id == author_id, _c.guild_id == guild_id, _c.removal == Step.DONE)
        rows = await self._database.rows(theirs.order_by(_c.message_id.desc(), _c.number).limit(REMOVALS_READ))
        return [read_case(row) for row in rows]

    async def add(self, case: Case, reason: str) -> bool:
        possible = (
            _c.appealed_at.is_(None),
            _c.author_id == case.author_id,
            _c.decision.is_distinct_from(Decision.SAFE),
        )
        values = {"appealed_at": time.time(), "appeal_reason": reason, **REDRAW}
        return bool(await self._database.run(update(cases).where(the_case(cases, case), *possible).values(values)))

    async def note_announced(self, case: Case) -> None:
        await self._database.run(update(cases).where(the_case(cases, case)).values(appeal_announced=True))


class Reporters:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, connection: AsyncConnection, case: Case, user_id: int) -> bool:
        """Returns whether that person had not reported the case before."""
        row = key_of(case) | {"user_id": user_id, "reported_at": time.time()}
        return bool((await connection.execute(self._database.insert(reporters).on_conflict_do_nothing(), row)).rowcount)
