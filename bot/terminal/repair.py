"""`purrview repair`: save what is left of a damaged database."""

import asyncio

from bot.config import Settings
from bot.errors import PurrviewError
from bot.storage.database import Database, DatabaseDamaged
from bot.storage.salvage import Salvaged, salvage
from bot.storage.schema import opening
from bot.storage.shard_lock import AlreadyRunning, ShardLock
from bot.terminal.console import cell, open_console
from bot.wording import counted


def run() -> None:
    """Rebuild the bot's SQLite file if it is damaged, and say what was lost."""
    database = Database(Settings.load().database)
    try:
        salvaged = asyncio.run(_repair(database))
    except AlreadyRunning:
        raise PurrviewError("The bot is running. Stop it, and run this again.") from None

    console = open_console()
    if salvaged is None:
        console.print("The database is not damaged, so nothing was changed.")
        return
    console.print(f"Saved {counted(salvaged.rows, 'row')}.")
    if salvaged.incomplete_tables:
        console.print(cell(f"Rows may be lost from: {', '.join(salvaged.incomplete_tables)}."), soft_wrap=True)
    console.print(cell(f"The damaged file is kept as {salvaged.original}. Delete it when all is well."), soft_wrap=True)


async def _repair(database: Database) -> Salvaged | None:
    if database.file is None:
        raise PurrviewError("Only SQLite can be repaired. For PostgreSQL, restore a backup.")
    if not database.file.exists():
        raise PurrviewError(f"There is no database at {database.file}. Check DATA_DIR and DATABASE_URL.")
    async with ShardLock(database, None, None):
        with opening(database):
            try:
                await database.check_integrity()
            except DatabaseDamaged:
                return await asyncio.to_thread(salvage, database.file)
    return None
