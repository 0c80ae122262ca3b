"""Reading the audit log: changes to settings and lists, together with moderators' decisions on cases."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

from sqlalchemy import Row, and_, func, select

from bot.domain import EffectKind, MessageRef, Move
from bot.domain.audit import Actor, Change, Subject
from bot.storage.database import Database
from bot.storage.pages import Page
from bot.storage.tables import audit, cases, decisions, effects, incidents

ENTRIES_PER_PAGE = 12
_MARK_EFFECTS = (EffectKind.BLOCK_ADDED, EffectKind.BLOCK_WITHDRAWN, EffectKind.SAFE_MARK_ADDED)


class Topic(StrEnum):
    """The two halves of the log."""

    settings = "settings"
    decisions = "decisions"


@dataclass(frozen=True, slots=True)
class Decided:
    """A move on a card, or with `undone`, the undoing of one."""

    move: Move
    card: MessageRef | None
    undone: bool = False
    pictures: tuple[str, ...] = ()  # those that it blocked, spared or marked safe, by SHA-256


@dataclass(frozen=True, slots=True)
class AuditEntry:
    """One thing that someone did."""

    actor: Actor
    event: Change | Decided


class AuditLog:
    """Reads what was done in a server, the newest first."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def page(self, guild_id: int, number: int, only: Topic | None = None) -> Page[AuditEntry]:
        """One page of the log, or of one half of it."""
        start = number * ENTRIES_PER_PAGE
        end = start + ENTRIES_PER_PAGE
        # Either table may hold all that comes before the page's end, so each is read that far.
        rows: list[Row[Any]] = []
        if only is not Topic.decisions:
            rows += await self._latest_changes(guild_id, end + 1)
        if only is not Topic.settings:
            rows += await self._latest_decisions(guild_id, end + 1)
        rows.sort(key=lambda row: row.at, reverse=True)

        shown = rows[start:end]
        decided = await self._describe_decisions(guild_id, [row.id for row in shown if _is_decision(row)])
        entries = []
        for row in shown:
            event = decided.get(row.id) if _is_decision(row) else _read_change(row)
            if event:
                entries.append(AuditEntry(Actor(row.actor_id, row.at), event))
        return Page(tuple(entries), number, has_next=len(rows) > end)

    async def _latest_changes(self, guild_id: int, limit: int) -> list[Row[Any]]:
        query = select(audit, audit.c.changed_at.label("at")).where(audit.c.guild_id == guild_id)
        return await self._database.rows(query.order_by(audit.c.changed_at.desc(), audit.c.number.desc()).limit(limit))

    async def _latest_decisions(self, guild_id: int, limit: int) -> list[Row[Any]]:
        query = select(decisions.c.id, decisions.c.decided_by.label("actor_id"), decisions.c.decided_at.label("at"))
        query = query.where(decisions.c.guild_id == guild_id).order_by(decisions.c.id.desc())
        return await self._database.rows(query.limit(limit))

    async def _describe_decisions(self, guild_id: int, ids: Sequence[int]) -> dict[int, Decided]:
        undone = decisions.alias("undone")
        its_undone = and_(undone.c.guild_id == decisions.c.guild_id, undone.c.id == decisions.c.undoes)
        its_case = and_(cases.c.message_id == decisions.c.message_id, cases.c.number == decisions.c.number)
        its_incident = and_(incidents.c.id == decisions.c.message_id, decisions.c.number.is_(None))
        joined = decisions.outerjoin(undone, its_undone).outerjoin(cases, its_case).outerjoin(incidents, its_incident)
        query = select(
            decisions.c.id,
            decisions.c.undoes,
            decisions.c.move,
            undone.c.move.label("undone_move"),
            func.coalesce(cases.c.card_channel_id, incidents.c.card_channel_id).label("card_channel_id"),
            func.coalesce(cases.c.card_id, incidents.c.card_id).label("card_id"),
        )
        query = query.select_from(joined).where(decisions.c.guild_id == guild_id, decisions.c.id.in_(ids))
        rows = await self._database.rows(query)
        pictures = await self._pictures_of(guild_id, [row.undoes or row.id for row in rows])

        described = {}
        for row in rows:
            card = row.card_id and MessageRef(guild_id, row.card_channel_id, row.card_id)
            decided = Decided(Move(row.move), card, pictures=tuple(pictures[row.undoes or row.id]))
            if row.undone_move:
                decided = dataclasses.replace(decided, move=Move(row.undone_move), undone=True)
            described[row.id] = decided
        return described

    async def _pictures_of(self, guild_id: int, decision_ids: Sequence[int]) -> defaultdict[int, list[str]]:
        query = select(effects.c.decision_id, effects.c.sha256).distinct().order_by(effects.c.sha256)
        query = query.where(effects.c.guild_id == guild_id, effects.c.decision_id.in_(decision_ids))
        pictures = defaultdict(list)
        for row in await self._database.rows(query.where(effects.c.kind.in_(_MARK_EFFECTS))):
            pictures[row.decision_id].append(row.sha256)
        return pictures


def _is_decision(row: Row[Any]) -> bool:
    return "subject" not in row._fields


def _read_change(row: Row[Any]) -> Change:
    return Change(Subject(row.subject), row.old_value, row.new_value, row.target_id, row.is_role)
