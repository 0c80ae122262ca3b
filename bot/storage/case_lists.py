"""The lists of cases that moderators page through: the queue, and one member's record."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, FromClause, Select, and_, exists, func, or_, select, tuple_

from bot.domain import Case, Decision, Step
from bot.storage.case_rows import read_case
from bot.storage.database import Database
from bot.storage.pages import Page
from bot.storage.tables import cases, decisions
from bot.storage.tables.case_tables import undecided_case, waiting_appeal

CASES_PER_PAGE = 8
MAX_COUNTED = 100  # counting stops here, so that it costs no more in a long list

_siblings = cases.alias("siblings")
_OLDEST_FIRST = (cases.c.opened_at, cases.c.message_id, cases.c.number)


@dataclass(frozen=True, slots=True)
class ListedCase:
    """A case in a list. An incident is listed once, by one of its cases."""

    case: Case
    uploads: int = 1  # how many uploads it stands for
    decided_at: float | None = None


@dataclass(frozen=True, slots=True)
class Queue:
    """A page of what waits for a moderator, with totals that stop at `MAX_COUNTED`."""

    page: Page[ListedCase]
    appeals: int
    undecided: int


@dataclass(frozen=True, slots=True)
class MemberRecord:
    """A page of one person's cases, with totals over their latest `MAX_COUNTED`."""

    page: Page[ListedCase]
    total: int
    confirmed: int


class CaseLists:
    """Reads lists of cases from indexes, a page at a time."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def queue(self, guild_id: int, page: int) -> Queue:
        """Waiting appeals and then undecided cases, the oldest first. A page past the end gives the first."""
        appeals = _appeals(guild_id)
        undecided = _undecided(guild_id)
        skip = page * CASES_PER_PAGE
        wanted = CASES_PER_PAGE + 1

        appeal_count = await self._count(appeals, limit=max(MAX_COUNTED, skip))
        found = await self._read(appeals, skip, wanted)
        if len(found) < wanted:
            found += await self._read(undecided, max(0, skip - appeal_count), wanted - len(found))
        if page and not found:
            return await self.queue(guild_id, 0)

        listed = await self._with_sizes(found[:CASES_PER_PAGE], cases.c.guild_id == guild_id)
        return Queue(
            page=Page(tuple(listed), page, has_next=len(found) == wanted),
            appeals=min(appeal_count, MAX_COUNTED),
            undecided=await self._count(undecided, limit=MAX_COUNTED),
        )

    async def member_record(self, guild_id: int, user_id: int, page: int) -> MemberRecord:
        """A person's cases in one server, the newest first. Those that they were forgiven are off the record."""
        record = _record(guild_id, user_id)
        found = await self._read(record, page * CASES_PER_PAGE, CASES_PER_PAGE + 1)
        if page and not found:
            return await self.member_record(guild_id, user_id, 0)

        listed = await self._with_sizes(found[:CASES_PER_PAGE], _on_record(cases, user_id))
        listed = await self._with_appeals(listed, user_id)
        listed = await self._with_decision_times(guild_id, listed)
        outcomes = await self._database.column(record.with_only_columns(cases.c.decision).limit(MAX_COUNTED))
        return MemberRecord(
            page=Page(tuple(listed), page, has_next=len(found) > CASES_PER_PAGE),
            total=len(outcomes),
            confirmed=outcomes.count(Decision.REMOVED) + outcomes.count(Decision.BLOCKED),
        )

    async def _read(self, query: Select[Any], skip: int, limit: int) -> list[Case]:
        return [read_case(row) for row in await self._database.rows(query.offset(skip).limit(limit))]

    async def _count(self, query: Select[Any], limit: int) -> int:
        first_ones = query.with_only_columns(cases.c.message_id).limit(limit).subquery()
        (count,) = await self._database.column(select(func.count()).select_from(first_ones))
        return int(count)

    async def _with_sizes(self, found: Sequence[Case], counted: ColumnElement[bool]) -> list[ListedCase]:
        """Give each case of an incident the number of that incident's uploads that are `counted`."""
        uploads = func.count(cases.c.message_id.distinct()).filter(counted)
        query = select(cases.c.incident_id, uploads).where(_in_incidents_of(found)).group_by(cases.c.incident_id)
        sizes = {row[0]: row[1] for row in await self._database.rows(query)}
        return [ListedCase(case, sizes.get(case.incident_id, 1)) for case in found]

    async def _with_appeals(self, listed: Sequence[ListedCase], user_id: int) -> list[ListedCase]:
        """List an incident by the case that the person appealed, if they did."""
        incidents = _in_incidents_of([each.case for each in listed])
        rows = await self._database.rows(select(cases).where(incidents, cases.c.appealed_at.is_not(None)))
        theirs = [row for row in rows if row.author_id == user_id and row.decision != Decision.FORGIVEN]
        appealed = {row.incident_id: read_case(row) for row in theirs}
        return [dataclasses.replace(each, case=appealed.get(each.case.incident_id, each.case)) for each in listed]

    async def _with_decision_times(self, guild_id: int, listed: Sequence[ListedCase]) -> list[ListedCase]:
        ids = [each.case.decision_id for each in listed if each.case.decision_id]
        query = select(decisions).where(decisions.c.guild_id == guild_id, decisions.c.id.in_(ids))
        times = {row.id: row.decided_at for row in await self._database.rows(query)}
        return [dataclasses.replace(each, decided_at=times.get(each.case.decision_id)) for each in listed]


def _appeals(guild_id: int) -> Select[Any]:
    waiting = select(cases).where(cases.c.guild_id == guild_id, waiting_appeal, ~_is_cleared(cases))
    return waiting.order_by(cases.c.appealed_at, cases.c.message_id, cases.c.number)


def _undecided(guild_id: int) -> Select[Any]:
    """One case for each card that waits for a decision, and is not listed for an appeal already."""
    stands_in = or_(and_(_needs_decision(_siblings), _is_earlier_sibling()), _has_waiting_appeal(_siblings))
    listed = and_(undecided_case, ~_has_waiting_appeal(cases), _no_sibling(stands_in))
    return select(cases).where(cases.c.guild_id == guild_id, listed).order_by(*_OLDEST_FIRST)


def _record(guild_id: int, user_id: int) -> Select[Any]:
    stands_in = and_(_on_record(_siblings, user_id), _is_earlier_sibling())
    listed = and_(_on_record(cases, user_id), _no_sibling(stands_in))
    newest_first = [column.desc() for column in _OLDEST_FIRST]
    return select(cases).where(cases.c.guild_id == guild_id, listed).order_by(*newest_first)


def _needs_decision(table: FromClause) -> ColumnElement[bool]:
    """The condition `undecided_case`, for an alias of the table."""
    return and_(table.c.decision.is_(None), ~table.c.edited_out, table.c.removal.is_distinct_from(Step.NEEDLESS))


def _has_waiting_appeal(table: FromClause) -> ColumnElement[bool]:
    return and_(table.c.appealed_at.is_not(None), ~table.c.appeal_answered, ~_is_cleared(table))


def _is_cleared(table: FromClause) -> ColumnElement[bool]:
    """Whether the case was marked safe or forgiven, which answers an appeal whenever it arrived."""
    return func.coalesce(table.c.decision, "").in_([Decision.SAFE, Decision.FORGIVEN])


def _on_record(table: FromClause, user_id: int) -> ColumnElement[bool]:
    return and_(table.c.author_id == user_id, table.c.decision.is_distinct_from(Decision.FORGIVEN))


def _is_earlier_sibling() -> ColumnElement[bool]:
    return tuple_(_siblings.c.message_id, _siblings.c.number) < tuple_(cases.c.message_id, cases.c.number)


def _no_sibling(condition: ColumnElement[bool]) -> ColumnElement[bool]:
    """Whether no case of the same incident meets the condition."""
    sibling_exists = exists().where(_siblings.c.incident_id == cases.c.incident_id, condition)
    return or_(cases.c.incident_id.is_(None), ~sibling_exists)


def _in_incidents_of(found: Sequence[Case]) -> ColumnElement[bool]:
    return cases.c.incident_id.in_({case.incident_id for case in found if case.incident_id})
