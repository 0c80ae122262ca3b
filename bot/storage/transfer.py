"""Copying everything from one database to another, of either kind."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

from sqlalchemy import Table, select

from bot.storage.database import Database, DatabaseUnavailable
from bot.storage.schema import UnusableDatabase, migrate
from bot.storage.tables import metadata


async def copy(source: Database, target: Database) -> dict[str, int]:
    """One moment of `source` goes into an empty `target`, whole or not at all. Returns the rows by table."""
    if source.file and not source.file.exists():
        raise UnusableDatabase(f"There is no database at {source.file}. Check DATA_DIR and DATABASE_URL.")
    name = f"The target database at {target.file}" if target.file else "The target database"
    await migrate(source)
    await migrate(target, name)
    copied = dict.fromkeys(metadata.tables, 0)
    try:
        async with target.transaction() as writing, aclosing(_batches(source)) as batches:
            for table in metadata.sorted_tables:
                if (await writing.execute(select(table).limit(1))).first():
                    raise UnusableDatabase(f"{name} already holds Purrview's data. Nothing was copied.")
            async for table, rows in batches:
                await writing.execute(table.insert(), rows)
                copied[table.name] += len(rows)
    except DatabaseUnavailable as error:
        raise UnusableDatabase(f"{name} cannot be written, so nothing was copied: {error.detail}") from error
    return copied


async def _batches(source: Database) -> AsyncGenerator[tuple[Table, list[dict[str, Any]]], None]:
    try:
        async with source.transaction() as reading:
            await reading.exec_driver_sql("BEGIN" if source.file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            for table in metadata.sorted_tables:
                async with reading.stream(select(table)) as rows:
                    async for batch in rows.mappings().partitions(1000):
                        yield table, [dict(row) for row in batch]
    except DatabaseUnavailable as error:
        raise UnusableDatabase(f"The bot's database cannot be read, so nothing was copied: {error.detail}") from error
