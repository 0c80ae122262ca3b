import asyncio

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import select, text

from bot.storage.database import Database
from bot.storage.schema import UnusableDatabase, migrate
from bot.storage.store import Store
from bot.storage.tables import metadata
from bot.storage.transfer import copy
from tests.stage.host import free_port
from tests.storage.test_repositories import fill


async def contents(database):
    return {table.name: set(map(repr, await database.rows(select(table)))) for table in metadata.sorted_tables}


async def test_the_migrations_make_exactly_the_tables(store):
    def differences(connection):
        return compare_metadata(MigrationContext.configure(connection, opts={"compare_type": True}), metadata)

    async with store.database.transaction() as connection:
        assert await connection.run_sync(differences) == []


async def test_processes_that_start_together_migrate_once(database_url, host):
    processes = [await host.spawn("doctor", DATABASE_URL=database_url) for _ in range(3)]
    assert [await process.wait() for process in processes] == [0, 0, 0], host.log


async def test_a_database_from_a_newer_release_is_refused_untouched(store):
    await fill(store)
    await store.database.run(text("UPDATE alembic_version SET version_num = 'from the future'"))
    before = await contents(store.database)
    with pytest.raises(UnusableDatabase, match="newer release"):
        await migrate(store.database)
    assert await contents(store.database) == before
    assert await store.database.column(text("SELECT * FROM alembic_version")) == ["from the future"]


async def test_everything_is_copied_out_and_back_and_never_over_data(store, tmp_path):
    await fill(store)
    original, backup = await contents(store.database), Database(f"sqlite:///{tmp_path}/new folder/backup.db")
    assert all(original.values()), "the test must fill every table"
    await copy(store.database, backup)
    with pytest.raises(UnusableDatabase, match="already holds"):
        await copy(backup, store.database)
    for table in metadata.sorted_tables:
        await store.database.run(table.delete())
    await copy(backup, store.database)
    assert await contents(store.database) == await contents(backup) == original
    await backup.close()


@pytest.mark.parametrize("database_url", ["no server", "no database"])
async def test_a_database_that_cannot_be_opened_names_its_setting_and_no_password(database_url, tmp_path):
    await asyncio.to_thread((tmp_path / "notes.db").write_text, "not a database " * 99)
    unreachable = f"postgres://me:hunter2@127.0.0.1:{free_port()}/x?sslmode=require&channel_binding=require"
    database = Database(unreachable if database_url == "no server" else f"sqlite:///{tmp_path}/notes.db")
    with pytest.raises(UnusableDatabase, match="DATABASE_URL") as raised:
        await Store(database).open(bool)
    await database.close()
    assert "hunter2" not in str(raised.value)


async def test_a_database_that_is_up_to_date_is_not_migrated(store, monkeypatch):
    monkeypatch.setattr("alembic.command.upgrade", lambda *_: pytest.fail("migrated again"))
    await migrate(store.database)
    assert len(await store.database.column(text("SELECT * FROM alembic_version"))) == 1
