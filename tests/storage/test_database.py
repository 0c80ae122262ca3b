import os
import sqlite3
from contextlib import closing, contextmanager

import pytest
from sqlalchemy import select

from bot.storage.database import Database, DatabaseDamaged, DatabaseUnavailable
from bot.storage.schema import UnusableDatabase, migrate
from bot.storage.tables import departures
from tests.storage.test_repositories import fill
from tests.storage.test_schema import contents


@contextmanager
def no_file_can_grow():
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (1, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


async def test_the_write_check_changes_nothing(store):
    await fill(store)
    before = await contents(store.database)
    await store.database.check_writable()
    await migrate(store.database)
    assert await contents(store.database) == before


@pytest.mark.parametrize("database_url", ["sqlite"], indirect=True)
async def test_a_full_disk_fails_the_write_check_but_not_reads_until_there_is_room(store):
    database, insert = store.database, departures.insert().values(guild_id=1, left_at=0)
    with no_file_can_grow():
        with pytest.raises(DatabaseUnavailable):
            await database.run(insert)
        with pytest.raises(DatabaseUnavailable) as raised:
            await database.check_writable()
        assert await database.rows(select(departures)) == []
    assert "may be full" in raised.value.detail
    await database.check_writable()
    assert await database.run(insert) == 1


async def test_a_read_only_file_fails_the_write_check_until_its_permissions_are_mended(sqlite_url):
    database = Database(sqlite_url)
    await migrate(database)
    await database.close()
    database.file.chmod(0o444)
    if os.access(database.file, os.W_OK):
        pytest.skip("this user may write to any file")
    with pytest.raises(DatabaseUnavailable) as raised:
        await database.check_writable()
    assert "let the bot's user write" in raised.value.detail
    for file in database.file.parent.iterdir():
        file.chmod(0o644)
    await database.check_writable()
    await database.close()


async def test_a_read_only_postgresql_fails_the_write_check_until_it_takes_writes_again(postgresql_url):
    database = Database(postgresql_url)
    await migrate(database)
    async with database.transaction() as connection:  # as on a standby, this lasts as long as the connection
        await connection.exec_driver_sql("SET default_transaction_read_only = on")
    with pytest.raises(DatabaseUnavailable) as raised:
        await database.check_writable()
    assert "read-only" in raised.value.detail
    await database.check_writable()
    await database.close()


async def damaged_database(url, name):
    """A database of the present schema, in which the first page of that table or index has been overwritten."""
    database = Database(url)
    await migrate(database)
    await database.close()
    with closing(sqlite3.connect(database.file)) as connection:
        (size,) = connection.execute("PRAGMA page_size").fetchone()
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = ?", [name]).fetchone()
    with database.file.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xa5" * size)
    return database


@pytest.mark.parametrize("name", ["departures", "sqlite_autoindex_departures_1"])
async def test_a_damaged_file_is_refused_at_start_and_left_as_it_is(sqlite_url, name):
    database = await damaged_database(sqlite_url, name)
    before = database.file.read_bytes()
    with pytest.raises(UnusableDatabase, match=r"damaged.*purrview repair"):
        await migrate(database)
    await database.close()
    assert database.file.read_bytes() == before


async def test_damage_that_one_statement_meets_fails_the_write_check_from_then_on(sqlite_url):
    database = await damaged_database(sqlite_url, "departures")
    await database.check_writable()
    with pytest.raises(DatabaseDamaged):
        await database.rows(select(departures))
    with pytest.raises(DatabaseDamaged):
        await database.check_writable()
    await database.close()
