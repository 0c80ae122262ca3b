"""Bringing a database up to this release's schema."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Connection, func, inspect, select, text
from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_random

from bot.errors import PurrviewError
from bot.storage.database import Database, DatabaseUnavailable

_MIGRATIONS = Path(__file__).parent / "migrations"
_MIGRATION_LOCK = int.from_bytes(b"purrview")


class UnusableDatabase(PurrviewError):
    """A database cannot be opened or used. The text is for the operator, and says which database and why."""


async def migrate(database: Database, name: str | None = None) -> None:
    """Check a database for damage, and run the migrations that it lacks.

    Processes that start together take turns, so only the first finds anything to do.
    `name` is what errors call a database that is not the bot's own.
    """
    with opening(database, name):
        if database.file:
            database.file.parent.mkdir(parents=True, exist_ok=True)
        await database.check_integrity()  # before anything is written, which could make damage worse
        async with database.transaction() as connection:
            if database.file:
                await connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                await connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            await connection.run_sync(_upgrade, name or "The database")
        if database.file:
            await _use_write_ahead_log(database)


@contextmanager
def opening(database: Database, name: str | None = None) -> Iterator[None]:
    """Turn a failure into `UnusableDatabase`, which names the setting to look at and the cause."""
    if name is None and database.file:
        name = f"The database at {database.file} (set by DATA_DIR or DATABASE_URL)"
    elif name is None:
        name = "The database in DATABASE_URL"
    try:
        yield
    except DatabaseUnavailable as error:
        raise UnusableDatabase(f"{name} cannot be opened: {error.detail}") from error
    except OSError as error:
        raise UnusableDatabase(f"{name} cannot be opened: {error.strerror}") from error


def _upgrade(connection: Connection, name: str) -> None:
    known = sorted(script.name.partition("_")[0] for script in _MIGRATIONS.glob("versions/[0-9]*.py"))
    current: set[str] = set()
    if inspect(connection).has_table("alembic_version"):
        current.update(connection.scalars(text("SELECT version_num FROM alembic_version")))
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
