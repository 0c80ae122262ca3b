"""Bringing a database up to this release's schema."""

from pathlib import Path

from sqlalchemy import Connection, func, inspect, select, text
from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_random

from bot.errors import PurrviewError
from bot.storage.database import Database, DatabaseUnavailable

_MIGRATIONS = Path(__file__).parent / "migrations"
_LOCK = int.from_bytes(b"purrview")


class UnusableDatabase(PurrviewError):
    pass


async def migrate(database: Database, name: str | None = None) -> None:
    """Processes that start together take turns, so only the first finds anything to do.

    `name` is what errors call a database that is not the bot's own.
    """
    try:
        if database.file:
            database.file.parent.mkdir(parents=True, exist_ok=True)
        async with database.transaction() as connection:
            if database.file:
                await connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                await connection.execute(select(func.pg_advisory_xact_lock(_LOCK)))
            await connection.run_sync(_upgrade, name or "The database")
        if database.file:
            await _use_write_ahead_log(database)
    except (DatabaseUnavailable, OSError) as error:
        where = f"at {database.file} (set by DATA_DIR or DATABASE_URL)" if database.file else "in DATABASE_URL"
        cause = error.detail if isinstance(error, DatabaseUnavailable) else error.strerror
        raise UnusableDatabase(f"{name or f'The database {where}'} cannot be opened: {cause}") from error


def _upgrade(connection: Connection, name: str) -> None:
    known = sorted(script.name.partition("_")[0] for script in _MIGRATIONS.glob("versions/[0-9]*.py"))
    versioned = inspect(connection).has_table("alembic_version")
    current = set(connection.scalars(text("SELECT version_num FROM alembic_version"))) if versioned else set()
    if not current.issubset(known):
        raise UnusableDatabase(
            f"{name} was written by a newer release of Purrview, and was left untouched. "
            "Upgrade Purrview, or restore a backup."
        )
    if known[-1] not in current:
        _run_migrations(connection)


def _run_migrations(connection: Connection) -> None:
    from alembic import command, config  # late: it takes 9 MB, and most starts have no use for it

    settings = config.Config(attributes={"connection": connection})
    settings.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(settings, "head")


# SQLite does not wait for this lock as it does for others.
@retry(
    retry=retry_if_exception_type(DatabaseUnavailable),
    stop=stop_after_attempt(20),
    wait=wait_random(0, 0.2),
    reraise=True,
)
async def _use_write_ahead_log(database: Database) -> None:
    async with database.transaction() as connection:
        await connection.exec_driver_sql("PRAGMA journal_mode = WAL")
