"""Cases, and how far each one's card lags behind it."""

import dataclasses
from collections import Counter
from typing import Any

from sqlalchemy import ColumnElement, Row, func, or_, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Case, Decision, Finding, MessageRef, Reason, Step
from bot.storage.database import Database
from bot.storage.tables import cases, stale_case

_c = cases.c
_OWED = or_(_c.removal.is_not_distinct_from(Step.OWED), _c.timeout.is_not_distinct_from(Step.OWED))
PAGE = 25


class Cases:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def get(self, guild_id: int, message_id: int) -> Case | None:
        return next(iter(await self._select(guild_id, _c.message_id == message_id)), None)

    async def owed(self, guild_id: int) -> list[Case]:
        """Some of the cases with a removal or a timeout still to carry out."""
        return await self._select(guild_id, stale_case, _OWED)

    async def stale(self, guild_id: int) -> list[Case]:
        """Some of the cases whose card is missing or out of date."""
        return await self._select(guild_id, stale_case, ~_OWED)

    async def save(self, connection: AsyncConnection, case: Case) -> Case:
        """Store all but the card's whereabouts, as a new revision."""
        ref, case = case.ref, dataclasses.replace(case, revision=case.revision + 1)
        changing = ("removal", "timeout", "timeout_until", "decision", "decided_by", "revision")
        values = {name: getattr(case, name) for name in changing}
        values["findings"] = [dataclasses.asdict(finding) for finding in case.findings]
        fixed = dataclasses.asdict(ref) | {"author_id": case.author_id, "opened_at": case.opened_at}
        insert = self._database.insert(cases).values(**fixed, **values, revision_shown=0)
        await connection.execute(insert.on_conflict_do_update(index_elements=["message_id"], set_=values))
        return case

    async def note_posting(self, case: Case, now: float) -> None:
        await self._update(case, posting_since=now)

    async def note_shown(self, case: Case, card: MessageRef | None) -> None:
        where = {"card_channel_id": card and card.channel_id, "card_id": card and card.message_id}
        await self._update(case, **where, posting_since=None, revision_shown=case.revision)

    async def earlier_confirmed(self, case: Case) -> int:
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

    async def _select(self, guild_id: int, *conditions: ColumnElement[bool]) -> list[Case]:
        query = select(cases).where(_c.guild_id == guild_id, *conditions).order_by(_c.message_id).limit(PAGE)
        return [_case(row) for row in await self._database.rows(query)]

    async def _count(self, guild_id: int, *conditions: ColumnElement[bool]) -> int:
        return int((await self._database.column(select(func.count()).where(_c.guild_id == guild_id, *conditions)))[0])

    async def _update(self, case: Case, **values: Any) -> None:
        await self._database.run(update(cases).where(_c.message_id == case.ref.message_id).values(values))


def _case(row: Row[*tuple[Any, ...]]) -> Case:
    return Case(
        ref=MessageRef(row.guild_id, row.channel_id, row.message_id),
        author_id=row.author_id,
        opened_at=row.opened_at,
        findings=tuple(Finding(**fields | {"reason": Reason(fields["reason"])}) for fields in row.findings),
        removal=row.removal and Step(row.removal),
        timeout=row.timeout and Step(row.timeout),
        timeout_until=row.timeout_until,
        decision=row.decision and Decision(row.decision),
        decided_by=row.decided_by,
        card=row.card_id and MessageRef(row.guild_id, row.card_channel_id, row.card_id),
        posting_since=row.posting_since,
        revision=row.revision,
    )
