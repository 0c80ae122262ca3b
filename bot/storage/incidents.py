"""What each card is about: an incident, or a case by itself."""

import dataclasses
from collections.abc import Collection
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Select, Table, and_, bindparam, func, or_, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import CardKey, Case, Decision, Incident, MessageRef
from bot.storage.case_details import with_details
from bot.storage.case_rows import REDRAW, card_in, card_values, read_case
from bot.storage.cases import CASES_PER_ROUND, PENDING, Cases
from bot.storage.database import Database
from bot.storage.tables import cases, incidents, stale_case

_c = cases.c


def _neighbours_by(person: ColumnElement[Any]) -> Select[*tuple[Any, ...]]:
    return (
        select(_c.incident_id)
        .where(_c.guild_id == bindparam("guild"), person == bindparam("person"), _c.decision.is_(None))
        .where(_c.posted_at.between(bindparam("start"), bindparam("end")))
        .order_by(_c.incident_id.desc().nulls_last())
        .limit(bindparam("limit"))
    )


# These run for every upload of a flood, so they are built once.
_NEIGHBOURS_OF_MEMBER = _neighbours_by(_c.author_id)
_NEIGHBOURS_OF_WEBHOOK_NAME = _neighbours_by(_c.posted_as)


class Summary(NamedTuple):
    """How many cases an incident has, and how they stand."""

    cases: int
    undecided: int
    safe: int
    decided_by: int | None
    confirmed: int = 0
    decision_id: int | None = None  # the latest that confirmed any of them


class Incidents:
    """Reads incidents, and keeps track of their cards."""

    def __init__(self, database: Database, all_cases: Cases) -> None:
        self._database = database
        self._cases = all_cases
        insert = database.insert(incidents)
        renewed = {"opened_at": insert.excluded.opened_at}  # so that an incident expires with its latest case
        self._open = insert.on_conflict_do_update(index_elements=["id"], set_=renewed)

    async def open(self, connection: AsyncConnection, case: Case) -> None:
        """Make sure that the incident which `case` belongs to exists."""
        row = {"id": case.incident_id, "guild_id": case.ref.guild_id, "opened_at": case.opened_at}
        await connection.execute(self._open, row)

    async def get(self, key: CardKey) -> Incident | None:
        """All that a card says, or `None` once it has expired."""
        async with self._database.transaction() as connection:
            query = select(cases).where(_members(key)).order_by(_c.message_id, _c.number)
            case_rows = (await connection.execute(query)).all()
            card_rows = case_rows
            if key.number is None:
                card_rows = (await connection.execute(select(incidents).where(_card_row(key)))).all()
            if not case_rows or not card_rows:
                return None
            members = await with_details(connection, [read_case(row) for row in case_rows])
        row = card_rows[0]
        incident = Incident(
            key.id,
            key.guild_id,
            tuple(members),
            card=card_in(row),
            posting_since=row.posting_since,
            shown=None if row.shown is None else tuple(row.shown),
            selected=frozenset(row.selected or ()),
        )
        if not incident.is_single:
            return incident
        return dataclasses.replace(incident, earlier_confirmed=await self._cases.earlier_confirmed(members[0]))

    async def members(self, guild_id: int, incident_id: int) -> list[Case]:
        return await self._cases.where(guild_id, _c.incident_id == incident_id, limit=None)

    async def summary(self, incident_id: int) -> Summary:
        confirmed = _c.decision.in_([Decision.REMOVED, Decision.BLOCKED])
        query = select(
            func.count(),
            func.count().filter(_c.decision.is_(None)),
            func.count().filter(_c.decision == Decision.SAFE),
            func.max(_c.decided_by).filter(confirmed),
            func.count().filter(confirmed),
            func.max(_c.decision_id).filter(confirmed),
        )
        (row,) = await self._database.rows(query.where(_c.incident_id == incident_id))
        return Summary(*row)

    async def neighbours(self, case: Case, within_seconds: float, limit: int) -> list[int | None]:
        """The incident of each undecided case that the same person posted at about that time, the latest first."""
        query = _NEIGHBOURS_OF_MEMBER if case.posted_as is None else _NEIGHBOURS_OF_WEBHOOK_NAME
        posted_at = case.posted_at or 0
        values = {
            "guild": case.ref.guild_id,
            "person": case.author_id if case.posted_as is None else case.posted_as,
            "start": posted_at - within_seconds,
            "end": posted_at + within_seconds,
            "limit": limit,
        }
        return [row.incident_id for row in await self._database.rows(query, values)]

    async def recent_members(self, guild_id: int, since: float, limit: int) -> list[Case]:
        """The latest cases that are part of a burst or a flood."""
        return await self._cases.latest(guild_id, _c.incident_id.is_not(None), _c.opened_at >= since, limit=limit)

    async def stale(self, guild_id: int, now: float) -> list[CardKey]:
        """Some of the cards that are missing or out of date, apart from those set aside. Incidents come first."""
        due = or_(_c.set_aside_until.is_(None), _c.set_aside_until <= now)
        behind = and_(_c.guild_id == guild_id, stale_case, ~PENDING, due)
        shared = select(_c.incident_id).where(behind, _c.incident_id.is_not(None)).distinct().order_by(_c.incident_id)
        single = select(_c.message_id, _c.number).where(behind, _c.incident_id.is_(None))
        async with self._database.transaction() as connection:
            shared_rows = await connection.execute(shared.limit(CASES_PER_ROUND))
            single_rows = await connection.execute(single.order_by(_c.message_id, _c.number).limit(CASES_PER_ROUND))
            return [CardKey(guild_id, *row) for row in (*shared_rows, *single_rows)]

    async def note_posting(self, incident: Incident, now: float) -> None:
        """Its card is about to be posted, and to show `incident.shown`."""
        await self._database.run(_change_card(incident.key, posting_since=now, shown=incident.shown))

    async def note_shown(self, incident: Incident, card: MessageRef | None) -> None:
        """That card shows the incident as it is given here."""
        # A case with a pending action stays stale, which is how it is found after a crash.
        up_to_date = [case for case in incident.cases if not case.has_pending_actions]
        async with self._database.transaction() as connection:
            await connection.execute(
                _change_card(incident.key, **card_values(card), posting_since=None, shown=incident.shown)
            )
            await self._cases.note_all_shown(connection, up_to_date, card)

    async def set_aside(self, key: CardKey, until: float) -> None:
        """Leave a card out of `stale` until then."""
        await self._database.run(update(cases).where(_members(key), stale_case).values(set_aside_until=until))

    @staticmethod
    async def select_pictures(connection: AsyncConnection, key: CardKey, pictures: Collection[str]) -> None:
        """Keep what is picked in a card's menu, so that the card still says so after it is redrawn."""
        await connection.execute(_change_card(key, selected=sorted(pictures) or None))

    async def draw_again(self, key: CardKey) -> None:
        await self._database.run(update(cases).where(_members(key)).values(REDRAW))


def _members(key: CardKey) -> ColumnElement[bool]:
    if key.number is None:
        return and_(_c.guild_id == key.guild_id, _c.incident_id == key.id)
    return and_(_c.guild_id == key.guild_id, _c.message_id == key.id, _c.number == key.number)


def _card_row(key: CardKey) -> ColumnElement[bool]:
    if key.number is None:
        return and_(incidents.c.guild_id == key.guild_id, incidents.c.id == key.id)
    return _members(key)


def _change_card(key: CardKey, **values: Any) -> Any:
    """A case by itself keeps its card's columns in its own row."""
    table: Table = incidents if key.number is None else cases
    return update(table).where(_card_row(key)).values(values)
