"""The connection to SQLite or PostgreSQL."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sqlalchemy import URL, Executable, Row, Table, event, exc, literal, select, text
from sqlalchemy.dialects import sqlite
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from bot.errors import PurrviewError
from bot.i18n import message

if TYPE_CHECKING:
    from sqlalchemy.dialects import postgresql

SQLITE_BUSY_SECONDS = 10
_OUR_FAULT = (exc.IntegrityError, exc.DataError)
_SQLITE_ADVICE = {
    sqlite3.SQLITE_FULL: "free some disk space",
    sqlite3.SQLITE_IOERR: "the disk may be full, over its quota or failing",
    sqlite3.SQLITE_READONLY: "let the bot's user write to the file, its -wal and -shm files and their folder",
}
_SQLITE_DAMAGE = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_POSTGRESQL_DAMAGE = ("XX001", "XX002")  # data_corrupted and index_corrupted
_POSTGRESQL_READ_ONLY = "25006"


class DatabaseUnavailable(PurrviewError):
    """The database failed. `detail` says how, and is for the operator, not for a chat message."""

    sentence = message("The bot's database is not answering. Try again in a minute.")

    def __init__(self, detail: str) -> None:
        super().__init__(self.sentence)
        self.detail = detail


class DatabaseDamaged(DatabaseUnavailable):
    """Part of the stored data cannot be read, and waiting will not help."""

    sentence = message("The bot's database is damaged. Tell the bot's host.")


class Database:
    """Runs statements, and turns each driver's failures into `DatabaseUnavailable`. `file` is SQLite's, or `None`."""

    def __init__(self, url: str) -> None:
        self.file: Path | None = None
        self._failures: tuple[type[Exception], ...] = (OSError, exc.TimeoutError, exc.DBAPIError, sqlite3.Error)
        self._damage: str | None = None
        if url.startswith("sqlite"):
            self.file = Path(url.partition(":///")[2]).expanduser()
            self._engine = _sqlite_engine(self.file)
        else:
            from bot.storage.postgresql import DRIVER_ERRORS, postgresql_engine  # only those who use it load its driver

            self._engine = postgresql_engine(url)
            self._failures += DRIVER_ERRORS
        event.listen(self._engine.sync_engine, "handle_error", _reconnect_if_read_only)

    async def close(self) -> None:
        await self._engine.dispose()

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[AsyncConnection]:
        """A connection whose statements are committed together, or not at all."""
        try:
            async with self._engine.begin() as connection:
                yield connection
        except _OUR_FAULT:
            raise
        except self._failures as error:
            raise self._failure(error) from error

    async def run(self, statement: Executable, values: Any = None) -> int:
        """Run one statement, and return how many rows it changed."""
        async with self.transaction() as connection:
            result = await connection.execute(statement, values)
            return result.rowcount

    async def rows(self, statement: Executable, values: Any = None) -> list[Row[*tuple[Any, ...]]]:
        """Run one query, and return all that it found."""
        async with self.transaction() as connection:
            return list(await connection.execute(statement, values))

    async def column(self, statement: Executable) -> list[Any]:
        """Run one query, and return the first value of each row."""
        return [row[0] for row in await self.rows(statement)]

    async def ping(self) -> None:
        """Raise `DatabaseUnavailable` if the database does not answer."""
        await self.rows(select(literal(1)))

    async def check_writable(self) -> None:
        """Commit a write that changes nothing. Raises `DatabaseUnavailable` if a real one would be refused.

        Damage fails only the statements that touch it, so any that has been met counts too.
        """
        if self._damage:
            raise DatabaseDamaged(self._damage)
        async with self.transaction() as connection:
            if self.file:  # SQLite skips an UPDATE that changes nothing, but always writes its header
                version = await connection.scalar(text("PRAGMA user_version"))
                await connection.exec_driver_sql(f"PRAGMA user_version = {version:d}")
            else:
                await connection.exec_driver_sql("UPDATE alembic_version SET version_num = version_num")

    async def check_integrity(self) -> None:
        """Read all of a SQLite file, and raise `DatabaseDamaged` if any of it is. PostgreSQL has no such check."""
        if self.file is None:
            return
        try:
            fault = await asyncio.to_thread(_first_fault, self.file)
        except (OSError, sqlite3.Error) as error:
            raise self._failure(error) from error
        if fault:
            raise self._damaged(fault)

    def insert(self, table: Table) -> "sqlite.Insert | postgresql.Insert":  # noqa: UP037 - imported late
        """An INSERT that can take ON CONFLICT."""
        if self.file:
            return sqlite.insert(table)
        from sqlalchemy.dialects import postgresql

        return postgresql.insert(table)

    def _failure(self, error: BaseException) -> DatabaseUnavailable:
        if isinstance(error, exc.DBAPIError) and error.orig:
            error = error.orig
        if sqlite_code(error) in _SQLITE_DAMAGE or _postgresql_code(error) in _POSTGRESQL_DAMAGE:
            return self._damaged(str(error))
        return DatabaseUnavailable(_describe(error))

    def _damaged(self, fault: str) -> DatabaseDamaged:
        cure = "restore a backup, or run `purrview repair`" if self.file else "restore a backup"
        self._damage = f"{fault}. It is damaged: {cure}"
        return DatabaseDamaged(self._damage)


def sqlite_code(error: BaseException) -> int:
    """SQLite's primary result code for an error, or 0 for an error that is not SQLite's."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF  # the higher bits only refine it


def _postgresql_code(error: BaseException) -> str | None:
    return getattr(error, "sqlstate", None)


def _describe(error: BaseException) -> str:
    advice = _SQLITE_ADVICE.get(sqlite_code(error))
    if advice:
        return f"{error} ({advice})"
    if isinstance(error, FileNotFoundError):  # it does not say which
        return "a file that its URL names, such as sslrootcert or a socket, does not exist"
    return str(error) or type(error).__name__


def _first_fault(file: Path) -> str | None:
    """Check the file on a connection of its own, which holds up no other and has no pages cached."""
    if not file.exists():
        return None
    with closing(sqlite3.connect(file, timeout=SQLITE_BUSY_SECONDS)) as connection:
        (report,) = connection.execute("PRAGMA integrity_check(1)").fetchone()
    if report == "ok":
        return None
    return str(report).splitlines()[-1]


def _reconnect_if_read_only(context: ExceptionContext) -> None:
    """A connection that was opened read-only stays so after the permissions are mended, or a standby is replaced."""
    error = context.original_exception
    if sqlite_code(error) == sqlite3.SQLITE_READONLY or _postgresql_code(error) == _POSTGRESQL_READ_ONLY:
        context.is_disconnect = True


def _sqlite_engine(file: Path) -> AsyncEngine:
    # One connection: SQLite has one writer anyway, and a line in the pool is fairer than its busy loop.
    engine = create_async_engine(
        URL.create("sqlite+aiosqlite", database=str(file)),
        pool_size=1,
        max_overflow=0,
        pool_reset_on_return=None,
        hide_parameters=True,
        connect_args={"timeout": SQLITE_BUSY_SECONDS},
    )

    @event.listens_for(engine.sync_engine, "connect")
    def tune(connection: sqlite3.Connection, _: object) -> None:
        with closing(connection.cursor()) as cursor:
            cursor.execute("PRAGMA synchronous = NORMAL")
            cursor.execute("PRAGMA secure_delete = ON")

    return engine
