"""The durable scan queue, which is also the record of what was scanned."""

import time
from collections.abc import Collection, Sequence
from typing import Any

from sqlalchemy import Row, bindparam, case, func, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Finding, MessageRef, Reason, Tally, Ticket
from bot.storage.database import Database
from bot.storage.tables import uploads

DUE, WAITING = "due", "waiting"
_c = uploads.c
_UNFINISHED = _c.state.is_not(None)  # spelled out in each query, so that the planner takes the partial index
_TICKET = _c["guild_id", "channel_id", "message_id", "revision", "attempts", "seen"]

# These run for every upload, so they are built once.
_NEXT = (
    select(_c.message_id)
    .where(_c.guild_id == bindparam("guild"), _UNFINISHED, _c.state == DUE)
    .where(_c.message_id.not_in(bindparam("taken", expanding=True)))
    .order_by(_c.message_id)
    .limit(bindparam("most"))
)
_TAKE = update(uploads).where(_c.message_id.in_(_NEXT)).values(attempts=_c.attempts + 1).returning(*_TICKET)
_FINISH = (
    update(uploads)
    .where(_c.message_id == bindparam("message"))
    .values(
        state=case(
            (_c.revision == bindparam("at_revision"), bindparam("next_state", type_=_c.state.type)), else_=_c.state
        ),
        attempts=0,
        seen=_c.seen + bindparam("new_keys"),
        scanned=_c.scanned + bindparam("more_scanned"),
        flagged=_c.flagged + bindparam("more_flagged"),
        not_scanned=_c.not_scanned + bindparam("more_not_scanned"),
    )
    .returning(_c.state)
)


class Uploads:
    def __init__(self, database: Database) -> None:
        self._database = database
        again = {"state": DUE, "revision": _c.revision + 1}
        upsert = database.insert(uploads).on_conflict_do_update(index_elements=["message_id"], set_=again)
        self._add = upsert.returning(*_TICKET)

    async def add(self, refs: Collection[MessageRef]) -> list[Ticket]:
        """Queue new messages, and edited ones again. The ticket of a new one has revision 0, and is ready for use."""
        return _tickets(await self._database.rows(self._add, [_new_row(ref, DUE) for ref in refs]))

    async def take(self, guild_id: int, most: int, taken: Collection[int]) -> list[Ticket]:
        """A server's oldest messages that are due, apart from those already `taken`. They stay due until finished."""
        return _tickets(await self._database.rows(_TAKE, {"guild": guild_id, "most": most, "taken": list(taken)}))

    async def ticket_aside(self, ref: MessageRef) -> Ticket | None:
        """A ticket for a scan outside the queue, or none if the queue still has that message to do.

        A message with a picture that could not be scanned starts over.
        """
        failed = (_c.message_id == ref.message_id, _c.state.is_(None), _c.not_scanned > 0)
        async with self._database.transaction() as connection:
            await connection.execute(self._database.insert(uploads).on_conflict_do_nothing(), _new_row(ref, None))
            await connection.execute(
                update(uploads).where(*failed).values(seen="", scanned=0, flagged=0, not_scanned=0)
            )
            row = (await connection.execute(select(uploads).where(_c.message_id == ref.message_id))).one()
        return None if row.state else _tickets([row])[0]

    @staticmethod
    async def finish(connection: AsyncConnection, ticket: Ticket, findings: Sequence[Finding], *, wait: bool) -> bool:
        """Count `findings`. Returns whether the message is due again, because it was edited meanwhile."""
        not_scanned = sum(finding.reason is Reason.NOT_SCANNED for finding in findings)
        values = {
            "message": ticket.ref.message_id,
            "at_revision": ticket.revision,
            "next_state": WAITING if wait else None,
            "new_keys": "".join(f"{finding.key} " for finding in findings),
            "more_scanned": len(findings) - not_scanned,
            "more_flagged": sum(finding.reason.is_objection for finding in findings),
            "more_not_scanned": not_scanned,
        }
        return bool(await connection.scalar(_FINISH, values) == DUE)

    async def hand_back(self, message_ids: Collection[int]) -> None:
        """Forget the attempts on these: they were cut short by no fault of theirs."""
        await self._database.run(update(uploads).where(_c.message_id.in_(message_ids)).values(attempts=0))

    async def stop_waiting(self, guild_id: int) -> None:
        waiting = (_c.guild_id == guild_id, _UNFINISHED, _c.state == WAITING)
        await self._database.run(update(uploads).where(*waiting).values(state=DUE))

    async def unfinished(self) -> list[tuple[int, str, int]]:
        """How many messages each server has in each state."""
        counts = select(_c.guild_id, _c.state, func.count()).where(_UNFINISHED).group_by(_c.guild_id, _c.state)
        return [(guild_id, state, count) for guild_id, state, count in await self._database.rows(counts)]

    async def arrived_since(self, guild_id: int, since: float, most: int) -> list[MessageRef]:
        """The latest first."""
        query = select(*_TICKET).where(_c.guild_id == guild_id, _c.arrived_at >= since).order_by(_c.arrived_at.desc())
        return [ticket.ref for ticket in reversed(_tickets(await self._database.rows(query.limit(most))))]

    async def tally(self, guild_id: int, since: float) -> Tally:
        sums = (func.coalesce(func.sum(column), 0) for column in _c["scanned", "flagged", "not_scanned"])
        query = select(*sums, func.count(_c.state)).where(_c.guild_id == guild_id, _c.arrived_at >= since)
        return Tally(*(await self._database.rows(query))[0])


def _new_row(ref: MessageRef, state: str | None) -> dict[str, Any]:
    zeros = dict.fromkeys(("revision", "scanned", "flagged", "not_scanned"), 0)
    place = {"message_id": ref.message_id, "guild_id": ref.guild_id, "channel_id": ref.channel_id}
    return place | zeros | {"arrived_at": time.time(), "state": state, "attempts": 1, "seen": ""}


def _tickets(rows: Sequence[Row[*tuple[Any, ...]]]) -> list[Ticket]:
    return [
        Ticket(MessageRef(r.guild_id, r.channel_id, r.message_id), r.revision, r.attempts, frozenset(r.seen.split()))
        for r in sorted(rows, key=lambda row: row.message_id)
    ]
