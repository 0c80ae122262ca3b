"""Members' side of a case: what they are told, their appeals, and their reports."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from sqlalchemy import Row, and_, or_, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot import clock
from bot.domain import Answer, Case, Decision, Step, Told
from bot.storage.case_rows import ANSWER_NOTICE, REDRAW, REMOVAL_NOTICE, key_of, read_case, the_case, the_cases
from bot.storage.database import Database
from bot.storage.tables import cases, notices, reporters

NOTICES_PER_PAGE = 25
MAX_REMOVALS_READ = 1000

_c = cases.c
_NOTICES_WITH_CASES = notices.join(cases, and_(notices.c.message_id == _c.message_id, notices.c.number == _c.number))


class DueNotice(NamedTuple):
    """A direct message that may have to be sent. Whether it does is decided when its turn comes."""

    kind: str
    case: Case
    due_at: float
    told: Told


class Notices:
    """The direct messages that are due or were sent."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, connection: AsyncConnection, kind: str, some: Sequence[Case]) -> None:
        if not some:
            return
        due = {"state": Step.PENDING, "due_at": clock.now()}
        insert = self._database.insert(notices).on_conflict_do_update(index_elements=notices.primary_key, set_=due)
        await connection.execute(insert, [key_of(case) | due | {"kind": kind} for case in some])

    @staticmethod
    async def known_to_authors(connection: AsyncConnection, some: Sequence[Case]) -> set[tuple[int, int]]:
        """The keys of those cases whose author has had, or is about to get, a message about them."""
        which = the_cases(notices, [case.key for case in some])
        rows = await connection.execute(select(notices.c.message_id, notices.c.number).where(which))
        return {(row.message_id, row.number) for row in rows}

    async def told_of(self, incident_ids: Collection[int]) -> set[tuple[int, int]]:
        """Each of these incidents with each author who has had, or is about to get, its one notice."""
        if not incident_ids:
            return set()
        query = (
            select(_c.incident_id, _c.author_id)
            .select_from(_NOTICES_WITH_CASES)
            .where(_c.incident_id.in_(incident_ids), notices.c.kind == REMOVAL_NOTICE)
        )
        return {(row.incident_id, row.author_id) for row in await self._database.rows(query)}

    async def due(self, guild_id: int) -> list[DueNotice]:
        """The oldest first. One waits for its case's timeout, of which it will tell."""
        query = (
            select(notices.c.kind, notices.c.due_at, notices.c.told, notices.c.told_lifted, cases)
            .select_from(_NOTICES_WITH_CASES)
            .where(notices.c.state == Step.PENDING, notices.c.guild_id == guild_id)
            .where(_c.timeout.is_distinct_from(Step.PENDING))
            .order_by(notices.c.due_at)
            .limit(NOTICES_PER_PAGE)
        )
        rows = await self._database.rows(query)
        return [DueNotice(row.kind, read_case(row), row.due_at, _read_told(row)) for row in rows]

    async def note(self, notice: DueNotice, outcome: Step, told: Told | None = None) -> None:
        """How sending went. A notice that has become due again meanwhile stays due."""
        that = and_(the_case(notices, notice.case), notices.c.kind == notice.kind)
        async with self._database.transaction() as connection:
            await connection.execute(
                update(notices).where(that, notices.c.due_at == notice.due_at).values(state=outcome)
            )
            if told:
                heard = {"told": told.answer, "told_lifted": told.timeout_lifted}
                await connection.execute(update(notices).where(that).values(heard))
            if outcome is Step.FORBIDDEN:  # the only outcome that a card tells of
                await connection.execute(update(cases).where(the_case(cases, notice.case)).values(REDRAW))

    async def servers_behind(self) -> list[int]:
        return await self._database.column(select(notices.c.guild_id).where(notices.c.state == Step.PENDING).distinct())


def _read_told(row: Row[Any]) -> Told:
    answer = Answer(row.told) if row.told else None
    return Told(answer, row.told_lifted)


async def reconsider_answers(connection: AsyncConnection, case_keys: Iterable[tuple[int, int]]) -> None:
    """Have the answers that these cases' authors were given checked against what holds now."""
    answers = and_(the_cases(notices, case_keys), notices.c.kind == ANSWER_NOTICE)
    await connection.execute(update(notices).where(answers).values(state=Step.PENDING, due_at=clock.now()))


class Appeals:
    """Authors' appeals. Any process may take one, so these statements check for themselves, and need no lock."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def removals(self, guild_id: int, author_id: int) -> list[Case]:
        """A person's cases whose upload the bot removed, the latest first."""
        query = (
            select(cases)
            .where(_c.author_id == author_id, _c.guild_id == guild_id, _c.removal == Step.DONE)
            .order_by(_c.message_id.desc(), _c.number)
            .limit(MAX_REMOVALS_READ)
        )
        return [read_case(row) for row in await self._database.rows(query)]

    async def add(self, case: Case, reason: str, language: str | None = None) -> bool:
        """Returns whether the case could still be appealed."""
        stands = or_(_c.decision.is_(None), _c.decision.not_in([Decision.SAFE, Decision.FORGIVEN]))
        statement = (
            update(cases)
            .where(the_case(cases, case), _c.appealed_at.is_(None), _c.author_id == case.author_id, stands)
            .values(appealed_at=clock.now(), appeal_reason=reason, appeal_language=language, **REDRAW)
        )
        return await self._database.run(statement) > 0

    async def language_of(self, guild_id: int, author_id: int) -> str | None:
        """The language in which a person last appealed in that server, if they have."""
        query = (
            select(_c.appeal_language)
            .where(_c.author_id == author_id, _c.guild_id == guild_id, _c.appeal_language.is_not(None))
            .order_by(_c.appealed_at.desc())
            .limit(1)
        )
        return next(iter(await self._database.column(query)), None)

    async def note_announced(self, case: Case) -> None:
        await self._database.run(update(cases).where(the_case(cases, case)).values(appeal_announced=True))


class Reporters:
    """Who reported each case, and why."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, connection: AsyncConnection, case: Case, user_id: int) -> bool:
        """Returns whether that person had not reported the case before."""
        row = key_of(case) | {"user_id": user_id, "reported_at": clock.now()}
        result = await connection.execute(self._database.insert(reporters).on_conflict_do_nothing(), row)
        return result.rowcount > 0

    async def add_reason(self, case: Case, user_id: int, reason: str) -> bool:
        """Returns whether that person had reported the case, and given no reason yet."""
        theirs = and_(the_case(reporters, case), reporters.c.user_id == user_id, reporters.c.reason.is_(None))
        async with self._database.transaction() as connection:
            result = await connection.execute(update(reporters).where(theirs).values(reason=reason))
            if result.rowcount:
                await connection.execute(update(cases).where(the_case(cases, case)).values(REDRAW))
        return result.rowcount > 0
