"""Copying everything from one database to another, of either kind."""

from sqlalchemy import select

from bot.storage.database import Database
from bot.storage.schema import UnusableDatabase, migrate
from bot.storage.tables import metadata


async def copy(source: Database, target: Database) -> dict[str, int]:
    """One moment of `source` goes into an empty `target`, whole or not at all. Returns the rows by table."""
    if source.file and not source.file.exists():
        raise UnusableDatabase(f"There is no database at {source.file}. Check DATA_DIR and DATABASE_URL.")
    await migrate(source)
    await migrate(target)
    copied = dict.fromkeys(metadata.tables, 0)
    async with source.transaction() as reading, target.transaction() as writing:
        await reading.exec_driver_sql("BEGIN" if source.file else "SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        for table in metadata.sorted_tables:
            if (await writing.execute(select(table).limit(1))).first():
                raise UnusableDatabase("The target database already holds Purrview's data. Nothing was copied.")
        for table in metadata.sorted_tables:
            async with reading.stream(select(table)) as rows:
                async for batch in rows.mappings().partitions(1000):
                    await writing.execute(table.insert(), [dict(row) for row in batch])
                    copied[table.name] += len(batch)
    return copied
