import sqlite3
from contextlib import closing

import pytest
from sqlalchemy import select

from bot.storage.database import Database
from bot.storage.salvage import salvage
from bot.storage.schema import UnusableDatabase, migrate
from bot.storage.tables import departures, open_commands
from tests.storage.test_database import damaged_database

ROWS = 2000


@pytest.fixture
async def filled(sqlite_url):
    database = Database(sqlite_url)
    await migrate(database)
    await database.run(departures.insert(), [{"guild_id": number, "left_at": 0} for number in range(ROWS)])
    commands = [{"interaction_id": n, "guild_id": 1, "token": f"token {n}.", "asked_at": 0} for n in range(ROWS)]
    await database.run(open_commands.insert(), commands)
    await database.close()
    return database


async def rows_in(url, table):
    database = Database(url)
    await migrate(database)
    rows = await database.rows(select(table))
    await database.close()
    return rows


async def test_a_damaged_index_costs_no_row_and_the_old_file_is_kept(filled, sqlite_url):
    await damaged_database(sqlite_url, "sqlite_autoindex_departures_1")
    damaged_bytes = filled.file.read_bytes()
    salvaged = salvage(filled.file)
    assert (salvaged.incomplete_tables, salvaged.original.read_bytes()) == ([], damaged_bytes)
    assert len(await rows_in(sqlite_url, departures)) == ROWS


async def test_a_damaged_page_costs_only_the_rows_near_it(filled, sqlite_url):
    with closing(sqlite3.connect(filled.file)) as connection:
        (size,) = connection.execute("PRAGMA page_size").fetchone()
    content = bytearray(filled.file.read_bytes())
    start = content.index(b"token 1000.") // size * size
    rows_on_the_page = content[start : start + size].count(b"token ")
    content[start : start + size] = b"\xa5" * size
    filled.file.write_bytes(content)

    assert salvage(filled.file).incomplete_tables == ["open_commands"]
    # Python's driver reads one row ahead, so the last good row on each side goes too.
    assert len(await rows_in(sqlite_url, open_commands)) >= ROWS - rows_on_the_page - 2
    assert len(await rows_in(sqlite_url, departures)) == ROWS


async def test_a_file_beyond_repair_is_left_where_it_is(filled):
    filled.file.write_bytes(b"\xa5" * 8192)
    with pytest.raises(UnusableDatabase, match="Restore a backup"):
        salvage(filled.file)
    assert [file.name for file in filled.file.parent.iterdir()] == [filled.file.name]
