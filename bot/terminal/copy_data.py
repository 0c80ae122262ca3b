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
    settings = Settings.load()
    try:
        destination = Settings.from_text({"DATABASE_URL": target})
    except ConfigError as error:
        raise ConfigError(str(error).replace("DATABASE_URL", "The target")) from None
    source, copy_to = Database(settings.database), Database(destination.database)
    same_file = source.file and copy_to.file and os.path.realpath(source.file) == os.path.realpath(copy_to.file)
    if not destination.database_url or destination.database == settings.database or same_file:
        raise ConfigError("The target should be another database than the one that the bot uses.")
    rows = sum(asyncio.run(_copy(source, copy_to)).values())
    open_console().print(f"Copied {counted(rows, 'row')}. The old database is unchanged.")


async def _copy(source: Database, target: Database) -> dict[str, int]:
    try:
        return await copy(source, target)
    finally:
        await source.close()
        await target.close()
