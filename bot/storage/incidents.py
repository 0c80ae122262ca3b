"""Incidents. All but the whereabouts of an incident's card follows from its cases."""

from typing import NamedTuple

from sqlalchemy import bindparam, func, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Case, Decision, Incident, MessageRef
from bot.storage.case_rows import REDRAW, the_case
from bot.storage.cases import PENDING, Cases
from bot.storage.database import Database
from bot.storage.tables import cases, incidents, stale_case

_c = cases.c

# These run for every post of a flood, so they are built once: for a member, and for a name on a webhook.
_NEIGHBOURS = {
    column is _c.author_id: select(_c.incident_id)
    .where(_c.guild_id == bindparam("guild"), column == bindparam("person"), _c.decision.is_(None))
    .where(_c.posted_at.between(bindparam("start"), bindparam("end")))
    .order_by(_c.incident_id.desc().nulls_last())
    .limit(bindparam("most"))
    for column in (_c.author_id, _c.posted_as)
}


class Summary(NamedTuple):
    cases: int
    undecided: int
    safe: int
    decided_by: int | None


class Incidents:
    def __init__(self, database: Database, all_cases: Cases) -> None:
        self._database, self._cases = database, all_cases
        insert = database.insert(incidents)
        renewed = {"opened_at": insert.excluded.opened_at}  # so that an incident expires with its latest case
        self._open = insert.on_conflict_do_update(index_elements=["id"], set_=renewed)

    async def open(self, connection: AsyncConnection, case: Case) -> None:
        """Make sure of the incident that `case` belongs to."""
        row = {"id": case.incident_id, "guild_id": case.ref.guild_id, "opened_at": case.opened_at}
        await connection.execute(self._open, row)

    async def get(self, guild_id: int, incident_id: int) -> Incident | None:
        query = select(incidents).where(incidents.c.id == incident_id, incidents.c.guild_id == guild_id)
        rows, members = await self._database.rows(query), await self.members(guild_id, incident_id)
        if not rows or not members:
            return None
        card = rows[0].card_id and MessageRef(guild_id, rows[0].card_channel_id, rows[0].card_id)
        return Incident(incident_id, guild_id, tuple(await self._cases.in_full(members)), card, rows[0].posting_since)

    async def members(self, guild_id: int, incident_id: int) -> list[Case]:
        return await self._cases.where(guild_id, _c.incident_id == incident_id, most=None)

    async def summary(self, incident_id: int) -> Summary:
        counts = (func.count().filter(condition) for condition in (_c.decision.is_(None), _c.decision == Decision.SAFE))
        query = select(func.count(), *counts, func.max(_c.decided_by)).where(_c.incident_id == incident_id)
        return Summary(*(await self._database.rows(query))[0])

    async def neighbours(self, case: Case, within: float, most: int) -> list[int | None]:
        """The incident of each undecided case that the same person posted at about that time, the latest first."""
        at, person = case.posted_at or 0, case.author_id if case.posted_as is None else case.posted_as
        values = {"guild": case.ref.guild_id, "person": person, "start": at - within, "end": at + within, "most": most}
        return [row[0] for row in await self._database.rows(_NEIGHBOURS[case.posted_as is None], values)]

    async def recent_members(self, guild_id: int, since: float, most: int) -> list[Case]:
        recent = (_c.incident_id.is_not(None), _c.opened_at >= since)
        return await self._cases.where(guild_id, *recent, most=most, latest=True)

    async def stale(self, guild_id: int) -> list[int]:
        behind = (_c.guild_id == guild_id, stale_case, ~PENDING, _c.incident_id.is_not(None))
        return await self._database.column(select(_c.incident_id).where(*behind).distinct().order_by(_c.incident_id))

    async def note_posting(self, incident: Incident, now: float) -> None:
        await self._database.run(update(incidents).where(incidents.c.id == incident.id).values(posting_since=now))

    async def note_shown(self, incident: Incident, card: MessageRef | None) -> None:
        """A case that still owes something stays behind, which is how it is found after a crash."""
        where = {"card_channel_id": card and card.channel_id, "card_id": card and card.message_id}
        async with self._database.transaction() as connection:
            await connection.execute(
                update(incidents).where(incidents.c.id == incident.id), where | {"posting_since": None}
            )
            await self._cases.note_all_shown(
                connection, [case for case in incident.cases if not case.has_pending_actions], card
            )

    async def draw_again(self, incident: Incident) -> None:
        await self._database.run(update(cases).where(the_case(cases, incident.cases[0])).values(REDRAW))
