"""The connection to SQLite or PostgreSQL."""

import re
import sqlite3
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import Any

import asyncpg
from sqlalchemy import URL, Executable, Row, Table, event, exc, literal, select
from sqlalchemy.dialects import postgresql, sqlite
from sqlalchemy.ext.asyncio import AsyncConnection, AsyncEngine, create_async_engine
from yarl import URL as WebURL  # noqa: N811

from bot.errors import PurrviewError

_AWAY = (OSError, exc.TimeoutError, exc.DBAPIError, asyncpg.PostgresError, asyncpg.InterfaceError)
_OUR_FAULT = (exc.IntegrityError, exc.DataError)


class DatabaseUnavailable(PurrviewError):
    """`detail` is for the operator, not for a chat message."""

    def __init__(self, detail: str) -> None:
        super().__init__("The bot's database is not answering. Try again in a minute.")
        self.detail = detail


class Database:
    def __init__(self, url: str) -> None:
        self.file = Path(url.partition(":///")[2]).expanduser() if url.startswith("sqlite") else None
        self._engine = _sqlite(self.file) if self.file else _postgresql(url)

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
            raise DatabaseUnavailable(str(cause) or type(cause).__name__) from error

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
        await self.rows(select(literal(1)))

    def insert(self, table: Table) -> sqlite.Insert | postgresql.Insert:
        """An INSERT that can take ON CONFLICT."""
        return sqlite.insert(table) if self.file else postgresql.insert(table)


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


def _postgresql(url: str) -> AsyncEngine:
    # asyncpg reads libpq's URLs itself, sslmode included, but would pass this option on to the server.
    dsn = re.sub(r"^\w+(\+\w+)?:", "postgresql:", url)
    if "channel_binding=" in dsn:
        dsn = str(WebURL(dsn).without_query_params("channel_binding"))
    return create_async_engine(
        "postgresql+asyncpg://",
        pool_size=5,
        max_overflow=0,
        pool_timeout=10,
        pool_pre_ping=True,
        hide_parameters=True,
        connect_args={"dsn": dsn, "timeout": 5, "command_timeout": 60},
    )
