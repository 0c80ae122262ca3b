"""Copying everything from one database to another, of either kind."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from typing import Any

from sqlalchemy import Table, select

from bot.storage.database import Database, DatabaseUnavailable
from bot.storage.schema import UnusableDatabase, migrate
from bot.storage.tables import metadata

ROWS_PER_BATCH = 1000


async def copy(source: Database, target: Database) -> dict[str, int]:
    """Copy a snapshot of `source` into an empty `target`, whole or not at all. Returns how many rows, by table."""
    if source.file and not source.file.exists():
        raise UnusableDatabase(f"There is no database at {source.file}. Check DATA_DIR and DATABASE_URL.")
    name = f"The target database at {target.file}" if target.file else "The target database"
    await migrate(source)
    await migrate(target, name)
    copied = dict.fromkeys(metadata.tables, 0)
    try:
        async with target.transaction() as writing, aclosing(_batches(source)) as batches:
            for table in metadata.sorted_tables:
                existing = await writing.execute(select(table).limit(1))
                if existing.first():
                    raise UnusableDatabase(f"{name} already holds Purrview's data. Nothing was copied.")
            async for table, rows in batches:
                await writing.execute(table.insert(), rows)
                copied[table.name] += len(rows)
    except DatabaseUnavailable as error:
        raise UnusableDatabase(f"{name} cannot be written, so nothing was copied: {error.detail}") from error
    return copied


async def _batches(source: Database) -> AsyncGenerator[tuple[Table, list[dict[str, Any]]]]:
    take_snapshot = "BEGIN" if source.file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ"
    try:
        async with source.transaction() as reading:
            await reading.exec_driver_sql(take_snapshot)
            for table in metadata.sorted_tables:
                async with reading.stream(select(table)) as rows:
                    async for batch in rows.mappings().partitions(ROWS_PER_BATCH):
                        yield table, [dict(row) for row in batch]
    except DatabaseUnavailable as error:
        raise UnusableDatabase(f"The bot's database cannot be read, so nothing was copied: {error.detail}") from error
