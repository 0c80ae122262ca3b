"""Commands that are being answered, so that a crash does not leave people waiting."""

from collections.abc import Callable

from sqlalchemy import delete, select

from bot import clock
from bot.storage.database import Database
from bot.storage.tables import open_commands

TOKEN_LIFETIME_SECONDS = 15 * 60


class OpenCommands:
    """The tokens of the interactions that have no final answer yet."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, interaction_id: int, guild_id: int, token: str, locale: str | None = None) -> None:
        """Note an interaction that has just arrived."""
        row = {
            "interaction_id": interaction_id,
            "guild_id": guild_id,
            "token": token,
            "asked_at": clock.now(),
            "locale": locale,
        }
        await self._database.run(self._database.insert(open_commands).on_conflict_do_nothing(), row)

    async def remove(self, interaction_id: int) -> None:
        """Forget an interaction that has been answered."""
        await self._database.run(delete(open_commands).where(open_commands.c.interaction_id == interaction_id))

    async def locale_of(self, interaction_id: int) -> str | None:
        """The locale of the person who is waiting, if it is known."""
        query = select(open_commands.c.locale).where(open_commands.c.interaction_id == interaction_id)
        locales = await self._database.column(query)
        return locales[0] if locales else None

    async def left_open(self, ours: Callable[[int], bool]) -> dict[int, str]:
        """The tokens that still work, by interaction."""
        recent = select(open_commands).where(open_commands.c.asked_at > clock.now() - TOKEN_LIFETIME_SECONDS)
        rows = await self._database.rows(recent)
        return {row.interaction_id: row.token for row in rows if ours(row.guild_id)}
