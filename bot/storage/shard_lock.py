"""Keeping a second process off the same data and shards, where it would double every card.

A process holds one lock for each of its shards. The system or the database server releases them when the process
ends, however it ends, so there is never a stale lock to clear by hand.
"""

import asyncio
import logging
import math
import re
import sqlite3
import zlib
from collections.abc import Collection, Iterable, Iterator
from contextlib import AsyncExitStack, ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple, Self

from sqlalchemy import BigInteger, func, literal, select, text
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.ext.asyncio import AsyncConnection
from tenacity import retry, retry_if_exception_type, stop_after_attempt, wait_random

from bot.errors import PurrviewError
from bot.storage.database import Database, DatabaseUnavailable, sqlite_code
from bot.storage.schema import opening

log = logging.getLogger(__name__)
RENEW_EVERY_SECONDS = 10
# A host that loses power cannot close its connection, so PostgreSQL closes one that has been silent for this long.
_SET_LEASE = "SET LOCAL idle_in_transaction_session_timeout = '60s'"
_KEYS_HELD_BY_OTHERS = text(
    "SELECT objid FROM pg_locks"
    " WHERE locktype = 'advisory' AND objsubid = 1 AND classid::bigint = :namespace"
    " AND database = (SELECT oid FROM pg_database WHERE datname = current_database())"
    " AND granted AND pid <> pg_backend_pid()"
)


class AlreadyRunning(PurrviewError):
    """Another process serves some of the same servers from the same database."""

    def __init__(self) -> None:
        super().__init__(
            "Another Purrview is already running on the same database and shards, and two would double every card. "
            "Stop the other one, or give each its own SHARD_IDS with the same SHARD_COUNT."
        )


class Shard(NamedTuple):
    """The servers whose number leaves the remainder `id` when it is divided by `total`."""

    id: int
    total: int

    def overlaps(self, other: Shard) -> bool:
        """Whether some server is in both."""
        return (self.id - other.id) % math.gcd(self.total, other.total) == 0


class ShardLock:
    """Holds this process's shards for as long as it is entered. Without `shard_ids`, it holds every server."""

    def __init__(self, database: Database, shard_ids: Iterable[int] | None, shard_count: int | None) -> None:
        self._database = database
        self._shards = {Shard(0, 1)}
        if shard_ids and shard_count:
            self._shards = {Shard(shard_id, shard_count) for shard_id in shard_ids}
        self._held = AsyncExitStack()
        self._session: AsyncConnection | None = None  # PostgreSQL's, while it holds the locks

    async def __aenter__(self) -> Self:
        with opening(self._database):
            await self._acquire()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._release()

    async def keep(self) -> None:
        """Renew the locks for ever. Raises `AlreadyRunning` if they were lost, and another process has taken them."""
        while True:
            await asyncio.sleep(RENEW_EVERY_SECONDS)
            if self._database.file is None and not await self._renew_lease():
                await self._release()
                with suppress(DatabaseUnavailable):  # then no other process can use the database either
                    await self._acquire()

    # Two processes that start together may each see the other, and one that was just killed may not be gone yet.
    @retry(
        retry=retry_if_exception_type(AlreadyRunning),
        stop=stop_after_attempt(10),
        wait=wait_random(0.1, 0.5),
        reraise=True,
    )
    async def _acquire(self) -> None:
        async with AsyncExitStack() as locks:
            if self._database.file:
                locks.enter_context(_file_locks(self._database.file, self._shards))
            else:
                session = await locks.enter_async_context(self._database.transaction())
                await _take_advisory_locks(session, self._shards)
                self._session = session
            self._held = locks.pop_all()

    async def _renew_lease(self) -> bool:
        """Show PostgreSQL that this process is alive. Returns whether it still holds the locks."""
        if self._session is None:
            return False
        try:
            await self._session.exec_driver_sql(_SET_LEASE)
        except SQLAlchemyError, OSError:
            log.warning("The connection that keeps a second Purrview out was lost, and will be made again")
            return False
        return True

    async def _release(self) -> None:
        self._session = None
        with suppress(DatabaseUnavailable, SQLAlchemyError):  # a connection that is lost holds nothing
            await self._held.aclose()


def _overlapping(ours: Collection[Shard], shards: Iterable[Shard]) -> list[Shard]:
    return [shard for shard in shards if any(shard.overlaps(own) for own in ours)]


@contextmanager
def _file_locks(database_file: Path, shards: set[Shard]) -> Iterator[None]:
    """Lock an empty file for each shard, in a folder beside the database."""
    folder = Path(f"{database_file.resolve()}-locks")
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as locks:
        for shard in shards:
            locks.enter_context(_lock_file(folder, shard))
        # A process with another SHARD_COUNT has locked other files, for some of the same servers.
        names = [re.fullmatch(r"shard-(\d+)-of-(\d+)", file.name) for file in folder.iterdir()]
        ever_used = {Shard(int(name[1]), int(name[2])) for name in names if name}
        for shard in _overlapping(shards, ever_used - shards):
            with _lock_file(folder, shard):
                pass
        yield


@contextmanager
def _lock_file(folder: Path, shard: Shard) -> Iterator[None]:
    """Hold a shard's file, or raise `AlreadyRunning`. SQLite does the locking, as it knows how to on every system."""
    try:
        with closing(sqlite3.connect(folder / f"shard-{shard.id}-of-{shard.total}", timeout=0)) as connection:
            connection.execute("PRAGMA journal_mode = OFF")
            connection.execute("BEGIN EXCLUSIVE")
            yield
    except sqlite3.Error as error:
        if sqlite_code(error) == sqlite3.SQLITE_BUSY:
            raise AlreadyRunning from None
        raise DatabaseUnavailable(f"{error} (let the bot's user write to {folder})") from error


async def _take_advisory_locks(session: AsyncConnection, shards: set[Shard]) -> None:
    """Lock each shard until the session's transaction ends, or raise `AlreadyRunning`.

    A lock that lasts for the session would not do: behind a transaction pooler, a session outlives its process.
    """
    # Bots in different schemas of one database share no data. A key is the schema's number, the total and the ID.
    schema = await session.scalar(select(func.current_schema()))
    namespace = zlib.crc32(f"purrview:{schema}".encode()) >> 1
    for shard in shards:
        key = namespace << 32 | shard.total << 16 | shard.id
        if not await session.scalar(select(func.pg_try_advisory_xact_lock(literal(key, BigInteger)))):
            raise AlreadyRunning
    keys = await session.scalars(_KEYS_HELD_BY_OTHERS, {"namespace": namespace})
    theirs = [Shard(id=key & 0xFFFF, total=key >> 16) for key in keys]
    if _overlapping(shards, theirs):
        raise AlreadyRunning
    # Last, because a SET also drops the snapshot of the query before it, which would hold up VACUUM.
    await session.exec_driver_sql(_SET_LEASE)
