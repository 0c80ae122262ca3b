"""The connection to SQLite or PostgreSQL."""

import sqlite3
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

import asyncpg
from sqlalchemy import URL, Executable, Row, Table, event, exc, literal, select, text
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.engine import ExceptionContext
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine

from bot.errors import PurrviewError
from bot.storage.postgresql import postgresql_engine

_AWAY = (OSError, exc.TimeoutError, exc.DBAPIError, asyncpg.PostgresError, asyncpg.InterfaceError)
_OUR_FAULT = (exc.IntegrityError, exc.DataError)
_SQLITE_ADVICE = {
    sqlite3.SQLITE_FULL: "free some disk space",
    sqlite3.SQLITE_IOERR: "the disk may be full, over its quota or failing",
    sqlite3.SQLITE_READONLY: "let the bot's user write to the file, its -wal and -shm files and their folder",
}


class DatabaseUnavailable(PurrviewError):
    """`detail` is for the operator, not for a chat message."""

    def __init__(self, detail: str) -> None:
        super().__init__("The bot's database is not answering. Try again in a minute.")
        self.detail = detail


class Database:
    def __init__(self, url: str) -> None:
        self.file = Path(url.partition(":///")[2]).expanduser() if url.startswith("sqlite") else None
        self._engine = _sqlite(self.file) if self.file else postgresql_engine(url)
        event.listen(self._engine.sync_engine, "handle_error", _reconnect_if_read_only)

    async def close(self) -> None:
        await self._engine.dispose()

    @asynccontextmanager
    async def transaction(self) -> AsyncIterator[AsyncConnection]:
        try:
            async with self._engine.begin() as connection:
                yield connection
        except _OUR_FAULT:
            raise
        except _AWAY as error:
            cause = error.orig if isinstance(error, exc.DBAPIError) else error
            raise DatabaseUnavailable(_describe(cause)) from error

    async def run(self, statement: Executable, values: Any = None) -> int:
        """Run one statement, and return how many rows it changed."""
        async with self.transaction() as connection:
            return (await connection.execute(statement, values)).rowcount

    async def rows(self, statement: Executable, values: Any = None) -> list[Row[*tuple[Any, ...]]]:
        async with self.transaction() as connection:
            return list(await connection.execute(statement, values))

    async def column(self, statement: Executable) -> list[Any]:
        return [row[0] for row in await self.rows(statement)]

    async def ping(self) -> None:
        """Kept from 0.1."""
        await self.rows(select(literal(1)))

    async def check_writable(self) -> None:
        """Commit a write that changes nothing. Raises `DatabaseUnavailable` if a real one would be refused."""
        async with self.transaction() as connection:
            if self.file:  # SQLite skips an UPDATE that changes nothing, but always writes its header
                version = await connection.scalar(text("PRAGMA user_version"))
                await connection.exec_driver_sql(f"PRAGMA user_version = {version:d}")
            else:
                await connection.exec_driver_sql("UPDATE alembic_version SET version_num = version_num")

    def insert(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        """An INSERT that can take ON CONFLICT."""
        return sqlite.insert(table) if self.file else postgresql.insert(table)


def _describe(cause: BaseException | None) -> str:
    if isinstance(cause, sqlite3.Error) and (advice := _SQLITE_ADVICE.get(_sqlite_code(cause))):
        return f"{cause} ({advice})"
    if isinstance(cause, FileNotFoundError):  # it does not say which
        return "a file that its URL names, such as sslrootcert or a socket, does not exist"
    return str(cause) or type(cause).__name__


def _sqlite_code(error: BaseException) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF  # the higher bits only refine it


def _reconnect_if_read_only(context: ExceptionContext) -> None:
    """A connection that was opened read-only stays so after the permissions are mended, or a standby is replaced."""
    error = context.original_exception
    read_only = asyncpg.ReadOnlySQLTransactionError.sqlstate
    if _sqlite_code(error) == sqlite3.SQLITE_READONLY or getattr(error, "sqlstate", None) == read_only:
        context.is_disconnect = True


def _sqlite(file: Path) -> AsyncEngine:
    # One connection: SQLite has one writer anyway, and a line in the pool is fairer than its busy loop.
    url = URL.create("sqlite+aiosqlite", database=str(file))
    engine = create_async_engine(
        url, pool_size=1, max_overflow=0, pool_reset_on_return=None, hide_parameters=True, connect_args={"timeout": 10}
    )

    @event.listens_for(engine.sync_engine, "connect")
    def tune(connection: sqlite3.Connection, _: object) -> None:
        with closing(connection.cursor()) as cursor:
            cursor.execute("PRAGMA synchronous = NORMAL")
            cursor.execute("PRAGMA secure_delete = ON")

    return engine
