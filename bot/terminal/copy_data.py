"""`purrview copy-data`: a backup, or a move between SQLite and PostgreSQL."""

import asyncio
import os

from bot.config import Settings
from bot.envfile import ConfigError
from bot.storage.database import Database
from bot.storage.transfer import copy
from bot.terminal.console import open_console
from bot.wording import counted


def run(target: str) -> None:
    """Copy the bot's database into the empty one at the URL `target`."""
    settings = Settings.load()
    try:
        destination = Settings.from_text({"DATABASE_URL": target})
    except ConfigError as error:
        raise ConfigError(str(error).replace("DATABASE_URL", "The target")) from None
    source = Database(settings.database)
    copy_to = Database(destination.database)
    if not destination.database_url or destination.database == settings.database or _same_file(source, copy_to):
        raise ConfigError("The target should be another database than the one that the bot uses.")
    rows_by_table = asyncio.run(_copy(source, copy_to))
    rows = sum(rows_by_table.values())
    open_console().print(f"Copied {counted(rows, 'row')}. The old database is unchanged.")


def _same_file(one: Database, other: Database) -> bool:
    if one.file is None or other.file is None:
        return False
    return os.path.realpath(one.file) == os.path.realpath(other.file)


async def _copy(source: Database, target: Database) -> dict[str, int]:
    try:
        return await copy(source, target)
    finally:
        await source.close()
        await target.close()
