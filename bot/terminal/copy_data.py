"""`purrview copy-data`: a backup, or a move between SQLite and PostgreSQL."""

import asyncio

from bot.config import Settings
from bot.envfile import ConfigError
from bot.errors import PurrviewError, counted
from bot.storage.database import Database, DatabaseUnavailable
from bot.storage.transfer import copy
from bot.terminal.console import open_console


def run(target: str) -> None:
    source = Settings.load().database
    try:
        destination = Settings.from_text({"DATABASE_URL": target})
    except ConfigError as error:
        raise ConfigError(str(error).replace("DATABASE_URL", "The target")) from None
    if not destination.database_url or destination.database == source:
        raise ConfigError("The target should be another database than the one that the bot uses.")
    rows = sum(asyncio.run(_copy(Database(source), Database(destination.database))).values())
    open_console().print(f"Copied {counted(rows, 'row')}. The old database is unchanged.")


async def _copy(source: Database, target: Database) -> dict[str, int]:
    try:
        return await copy(source, target)
    except DatabaseUnavailable as error:
        raise PurrviewError(f"Nothing was copied: {error.detail}") from error
    finally:
        await source.close()
        await target.close()
