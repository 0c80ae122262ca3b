"""The durable scan queue, which is also the record of what was scanned."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Row, bindparam, case, func, or_, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot import clock
from bot.domain import Finding, MessageRef, Reason, Sensitivity, Tally, Ticket
from bot.storage.database import Database
from bot.storage.tables import uploads

DUE = "due"
WAITING = "waiting"
AT_ONCE = 0.0  # as a time to try again
STALLED_AFTER_SECONDS = 300  # longer than the slowest file may take
_ABANDONED_AFTER_SECONDS = 24 * 3600  # what a server leaves behind when it removes the bot stays due

_c = uploads.c
_UNFINISHED = _c.state.is_not(None)  # spelled out in each query, so that the planner takes the partial index
_TICKET = _c["guild_id", "channel_id", "message_id", "revision", "attempts", "seen", "retries"]


def _set_if(condition: ColumnElement[bool], column: str) -> ColumnElement[Any]:
    return case((condition, bindparam(f"new_{column}", type_=_c[column].type)), else_=_c[column])


# These run for every upload, so they are built once.
_NEXT = (
    select(_c.message_id)
    .where(_c.guild_id == bindparam("guild"), _UNFINISHED, _c.state == DUE)
    .where(or_(_c.retry_at.is_(None), _c.retry_at <= bindparam("now")))
    .where(_c.message_id.not_in(bindparam("taken", expanding=True)))
    .order_by(_c.message_id)
    .limit(bindparam("most"))
)
_TAKE = update(uploads).where(_c.message_id.in_(_NEXT)).values(attempts=_c.attempts + 1).returning(*_TICKET)
_UNEDITED = _c.revision == bindparam("at_revision")
_FIRST_SCAN = _c.seen == ""
_FINISH = (
    update(uploads)
    .where(_c.message_id == bindparam("message"))
    .values(
        state=_set_if(_UNEDITED, "state"),
        retry_at=_set_if(_UNEDITED, "retry_at"),
        scanned_at=_set_if(_FIRST_SCAN, "scanned_at"),
        sensitivity=_set_if(_FIRST_SCAN, "sensitivity"),
        attempts=0,
        retries=bindparam("new_retries"),
        updated_at=bindparam("now"),
        author_id=bindparam("new_author_id"),
        posted_as=bindparam("new_posted_as"),
        seen=_c.seen + bindparam("new_keys"),
        scanned=_c.scanned + bindparam("more_scanned"),
        flagged=_c.flagged + bindparam("more_flagged"),
        not_scanned=_c.not_scanned + bindparam("more_not_scanned"),
    )
    .returning(_c.state, _c.retry_at)
)


@dataclass(frozen=True, slots=True)
class Standard:
    """How strict a scan is: by the classifier's sensitivity, if one is asked, and by the blocklist of some moment."""

    sensitivity: Sensitivity | None = None
    blocklist_at: float = 0

    def is_stricter_than(self, other: Standard) -> bool:
        """Whether this could object to a picture that passed `other`."""
        mildest_first = [None, *Sensitivity]
        more_sensitive = mildest_first.index(self.sensitivity) > mildest_first.index(other.sensitivity)
        return more_sensitive or self.blocklist_at > other.blocklist_at


_NO_STANDARD = Standard()


class Uploads:
    """The uploads that wait for a scan, and those that have had one."""

    def __init__(self, database: Database) -> None:
        self._database = database
        insert = database.insert(uploads)
        due_again = {
            "state": DUE,
            "revision": _c.revision + 1,
            "retry_at": None,
            "updated_at": insert.excluded.arrived_at,
        }
        upsert = insert.on_conflict_do_update(index_elements=["message_id"], set_=due_again)
        self._add = upsert.returning(*_TICKET)

    async def add(self, refs: Collection[MessageRef]) -> list[Ticket]:
        """Queue new uploads, and edited ones again. The ticket of a new one has revision 0, and is ready for use."""
        rows = await self._database.rows(self._add, [_new_row(ref, DUE) for ref in refs])
        return _tickets(rows)

    async def take(self, guild_id: int, most: int, taken: Collection[int]) -> list[Ticket]:
        """A server's oldest uploads that are due, apart from those already `taken`. They stay due until finished."""
        values = {"guild": guild_id, "most": most, "taken": list(taken), "now": clock.now()}
        return _tickets(await self._database.rows(_TAKE, values))

    async def ticket_aside(self, ref: MessageRef, standard: Standard = _NO_STANDARD) -> Ticket | None:
        """A ticket for a scan outside the queue, or none if the queue still has that upload to do.

        It starts over if a picture could not be scanned, or if `standard` is stricter than the one that it passed.
        """
        the_row = _c.message_id == ref.message_id
        async with self._database.transaction() as connection:
            await connection.execute(self._database.insert(uploads).on_conflict_do_nothing(), _new_row(ref, None))
            row = (await connection.execute(select(uploads).where(the_row))).one()
            if row.state:
                return None
            if row.not_scanned or standard.is_stricter_than(_standard_of(row)):
                start_over = update(uploads).where(the_row).values(seen="", scanned=0, flagged=0, not_scanned=0)
                row = (await connection.execute(start_over.returning(*_TICKET))).one()
        return _ticket(row)

    @staticmethod
    async def finish(
        connection: AsyncConnection,
        ticket: Ticket,
        findings: Sequence[Finding],
        *,
        wait: bool,
        retry_at: float | None = None,
        standard: Standard = _NO_STANDARD,
        poster: tuple[int | None, str | None] = (None, None),
    ) -> bool:
        """Count `findings`. The upload's other pictures are due at `retry_at`, or else `wait` for a classifier.

        Returns whether the upload is due again now, as it is if it was edited meanwhile.
        """
        state = None
        retries = 0
        if retry_at is not None:
            state = DUE
            retries = ticket.retries + (retry_at != AT_ONCE)
        elif wait:
            state = WAITING
            retries = ticket.retries
        not_scanned = sum(finding.reason is Reason.NOT_SCANNED for finding in findings)
        author_id, posted_as = poster
        values = {
            "message": ticket.ref.message_id,
            "at_revision": ticket.revision,
            "now": clock.now(),
            "new_state": state,
            "new_retry_at": retry_at or None,
            "new_retries": retries,
            "new_scanned_at": standard.blocklist_at,
            "new_sensitivity": standard.sensitivity,
            "new_author_id": author_id,
            "new_posted_as": posted_as,
            "new_keys": "".join(f"{finding.key} " for finding in findings),
            "more_scanned": len(findings) - not_scanned,
            "more_flagged": sum(finding.reason.is_objection for finding in findings),
            "more_not_scanned": not_scanned,
        }
        row = (await connection.execute(_FINISH, values)).first()
        return row is not None and row.state == DUE and row.retry_at is None

    async def hand_back(self, message_ids: Collection[int], retry_at: float | None = None) -> None:
        """Forget the attempts on these, which were cut short by no fault of theirs, and take them at `retry_at`."""
        these = _c.message_id.in_(message_ids)
        await self._database.run(update(uploads).where(these).values(attempts=0, retry_at=retry_at))

    async def retry_now(self, ref: MessageRef) -> None:
        """Bring forward an upload that was put off."""
        await self._database.run(update(uploads).where(_c.message_id == ref.message_id).values(retry_at=None))

    async def stop_waiting(self, guild_id: int) -> None:
        """Queue again what has waited for a classifier."""
        waiting = (_c.guild_id == guild_id, _UNFINISHED, _c.state == WAITING)
        await self._database.run(update(uploads).where(*waiting).values(state=DUE))

    async def unfinished(self) -> list[tuple[int, str, int]]:
        """How many uploads each server has in each state."""
        counts = select(_c.guild_id, _c.state, func.count()).where(_UNFINISHED).group_by(_c.guild_id, _c.state)
        return [(guild_id, state, count) for guild_id, state, count in await self._database.rows(counts)]

    async def stalled(self, now: float) -> int:
        """How many uploads have waited for minutes in which none has finished, in all servers together."""
        cutoff = now - STALLED_AFTER_SECONDS
        due_since = func.coalesce(_c.retry_at, _c.updated_at, _c.arrived_at)
        overdue = due_since.between(now - _ABANDONED_AFTER_SECONDS, cutoff)
        (waiting,) = await self._database.column(select(func.count()).where(_UNFINISHED, overdue))
        if not waiting:
            return 0
        lately_finished = select(_c.message_id).where(_c.state.is_(None), _c.updated_at > cutoff).limit(1)
        if await self._database.column(lately_finished):
            return 0
        return int(waiting)

    async def arrived_since(self, guild_id: int, since: float, most: int) -> list[MessageRef]:
        """A server's latest uploads, the latest first."""
        query = select(*_TICKET).where(_c.guild_id == guild_id, _c.arrived_at >= since).order_by(_c.arrived_at.desc())
        tickets = _tickets(await self._database.rows(query.limit(most)))
        return [ticket.ref for ticket in reversed(tickets)]

    async def posters(self, guild_id: int, since: float) -> set[tuple[int | None, str | None]]:
        """The authors of the uploads that have arrived since then and been scanned, each by ID or else by name."""
        query = select(_c.author_id, _c.posted_as).where(_c.guild_id == guild_id, _c.arrived_at >= since).distinct()
        return {(row.author_id, row.posted_as) for row in await self._database.rows(query)}

    async def of_poster(
        self, guild_id: int, poster: tuple[int | None, str | None], since: float, most: int
    ) -> list[MessageRef]:
        """One author's latest uploads that have been scanned, the latest first."""
        author_id, posted_as = poster
        if author_id is None and posted_as is None:
            return []
        query = (
            select(_c.channel_id, _c.message_id)
            .where(_c.guild_id == guild_id, _c.arrived_at >= since)
            .where(_c.author_id == author_id, _c.posted_as == posted_as)
            .order_by(_c.message_id.desc())
            .limit(most)
        )
        return [MessageRef(guild_id, row.channel_id, row.message_id) for row in await self._database.rows(query)]

    async def tally(self, guild_id: int, since: float) -> Tally:
        """What became of the pictures that have arrived in a server since then."""
        sums = [func.coalesce(func.sum(column), 0) for column in _c["scanned", "flagged", "not_scanned"]]
        query = select(*sums, func.count(_c.state)).where(_c.guild_id == guild_id, _c.arrived_at >= since)
        (row,) = await self._database.rows(query)
        return Tally(*row)


def _new_row(ref: MessageRef, state: str | None) -> dict[str, Any]:
    return {
        "message_id": ref.message_id,
        "guild_id": ref.guild_id,
        "channel_id": ref.channel_id,
        "arrived_at": clock.now(),
        "state": state,
        "revision": 0,
        "attempts": 1,
        "seen": "",
        "scanned": 0,
        "flagged": 0,
        "not_scanned": 0,
    }


def _standard_of(row: Row[*tuple[Any, ...]]) -> Standard:
    sensitivity = Sensitivity(row.sensitivity) if row.sensitivity else None
    return Standard(sensitivity, row.scanned_at or 0)


def _ticket(row: Row[*tuple[Any, ...]]) -> Ticket:
    ref = MessageRef(row.guild_id, row.channel_id, row.message_id)
    return Ticket(ref, row.revision, row.attempts, frozenset(row.seen.split()), row.retries)


def _tickets(rows: Sequence[Row[*tuple[Any, ...]]]) -> list[Ticket]:
    oldest_first = sorted(rows, key=lambda row: row.message_id)
    return [_ticket(row) for row in oldest_first]
