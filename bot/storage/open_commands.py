"""Commands that are being answered, so that a crash does not leave people waiting."""

import time
from collections.abc import Callable

from sqlalchemy import delete, select

from bot.storage.database import Database
from bot.storage.tables import open_commands

TOKEN_LIFETIME = 15 * 60


class OpenCommands:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, interaction_id: int, guild_id: int, token: str) -> None:
        row = {"interaction_id": interaction_id, "guild_id": guild_id, "token": token, "asked_at": time.time()}
        await self._database.run(self._database.insert(open_commands).on_conflict_do_nothing(), row)

    async def remove(self, interaction_id: int) -> None:
        await self._database.run(delete(open_commands).where(open_commands.c.interaction_id == interaction_id))

    async def left_open(self, ours: Callable[[int], bool]) -> dict[int, str]:
        """The tokens that still work, by interaction."""
        recent = select(open_commands).where(open_commands.c.asked_at > time.time() - TOKEN_LIFETIME)
        return {row.interaction_id: row.token for row in await self._database.rows(recent) if ours(row.guild_id)}
