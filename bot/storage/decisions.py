"""The record of moderators' decisions and of their effects."""

import dataclasses
from collections.abc import Sequence

from sqlalchemy import func, select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot import clock
from bot.domain import CardKey, DecisionRecord, Effect, EffectKind, Move
from bot.storage.database import Database
from bot.storage.tables import decisions, effects


class Decisions:
    """Adds to the record and reads it. Whoever adds must hold the server's lock on decisions."""

    def __init__(self, database: Database) -> None:
        self._database = database

    @staticmethod
    async def add(
        connection: AsyncConnection, card: CardKey, move: Move, moderator_id: int | None, undoes: int | None = None
    ) -> DecisionRecord:
        latest_id = await connection.scalar(
            select(func.max(decisions.c.id)).where(decisions.c.guild_id == card.guild_id)
        )
        record = DecisionRecord((latest_id or 0) + 1, card, move, moderator_id, clock.now(), undoes)
        row = {
            "guild_id": card.guild_id,
            "id": record.id,
            "message_id": card.id,
            "number": card.number,
            "move": move,
            "decided_by": moderator_id,
            "decided_at": record.decided_at,
            "undoes": undoes,
        }
        await connection.execute(decisions.insert(), row)
        return record

    @staticmethod
    async def add_effects(
        connection: AsyncConnection, guild_id: int, decision_id: int, new_effects: Sequence[Effect]
    ) -> None:
        """A block goes on having effects for a while, as its copies are found."""
        if not new_effects:
            return
        known = await connection.scalar(
            select(func.count()).where(effects.c.guild_id == guild_id, effects.c.decision_id == decision_id)
        )
        common = {"guild_id": guild_id, "decision_id": decision_id, "made_at": clock.now()}
        rows = [
            common | dataclasses.asdict(effect) | {"position": position}
            for position, effect in enumerate(new_effects, known or 0)
        ]
        await connection.execute(effects.insert(), rows)

    async def get(self, guild_id: int, decision_id: int) -> DecisionRecord | None:
        query = select(decisions).where(decisions.c.guild_id == guild_id, decisions.c.id == decision_id)
        for row in await self._database.rows(query):
            card = CardKey(guild_id, row.message_id, row.number)
            return DecisionRecord(row.id, card, Move(row.move), row.decided_by, row.decided_at, row.undoes)
        return None

    async def effects_of(self, guild_id: int, decision_id: int) -> list[Effect]:
        """In the order in which they came about."""
        query = select(effects).where(effects.c.guild_id == guild_id, effects.c.decision_id == decision_id)
        return [
            Effect(EffectKind(row.kind), row.message_id, row.number, row.sha256, row.earlier_moderator_id, row.before)
            for row in await self._database.rows(query.order_by(effects.c.position))
        ]
