import asyncio
from contextlib import asynccontextmanager

import pytest
from sqlalchemy import text
from tenacity import wait_none

from bot.storage import shard_lock
from bot.storage.database import Database
from bot.storage.schema import UnusableDatabase
from bot.storage.shard_lock import AlreadyRunning, Shard, ShardLock
from tests.stage.host import eventually

EVERYTHING = (None, None)
LOCK_HOLDERS = "FROM pg_stat_activity WHERE application_name = :name AND state = 'idle in transaction'"


@asynccontextmanager
async def process(url, shards=EVERYTHING):
    database = Database(url)
    try:
        async with ShardLock(database, *shards) as lock:
            yield lock
    finally:
        await database.close()


async def can_start(url, shards=EVERYTHING):
    try:
        async with process(url, shards):
            return True
    except AlreadyRunning:
        return False


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(ShardLock._acquire.retry, "wait", wait_none())
    monkeypatch.setattr(shard_lock, "RENEW_EVERY_SECONDS", 0)


def test_shards_overlap_exactly_when_a_server_is_in_both():
    shards = [Shard(number, total) for total in range(1, 7) for number in range(total)]
    servers = {shard: set(range(shard.id, 60, shard.total)) for shard in shards}
    for one in shards:
        for other in shards:
            assert one.overlaps(other) == bool(servers[one] & servers[other])


@pytest.mark.parametrize(
    ("first", "second", "allowed"),
    [
        (EVERYTHING, EVERYTHING, False),
        (EVERYTHING, ([1], 2), False),
        (([1], 2), (None, 2), False),
        (([0, 1], 4), ([1, 2], 4), False),
        (([0], 2), ([2], 4), False),
        (([0], 2), ([1], 2), True),
        (([0], 2), ([1, 3], 4), True),
    ],
)
async def test_a_second_process_starts_only_with_other_servers_or_once_the_first_is_gone(
    database_url, first, second, allowed
):
    async with process(database_url, first):
        assert await can_start(database_url, second) is allowed
        assert not await can_start(database_url, first), "the first must keep its locks"
    assert await can_start(database_url, second)


async def test_another_path_to_the_same_file_is_the_same_database(tmp_path):
    (tmp_path / "real").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "real")
    async with process(f"sqlite:///{tmp_path}/real/a.db"):
        assert not await can_start(f"sqlite:///{tmp_path}/link/a.db")
        assert await can_start(f"sqlite:///{tmp_path}/real/b.db")


async def test_a_folder_that_cannot_be_made_is_blamed_on_its_setting(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(UnusableDatabase, match="DATA_DIR"):
        await can_start(f"sqlite:///{tmp_path}/file/a.db")


@pytest.fixture
async def admin(postgresql_url):
    database = Database(postgresql_url)
    yield database
    await database.close()


@pytest.fixture
def name(postgresql_url):
    return postgresql_url[-20:]


async def cut_connection(admin, name):
    assert await admin.rows(text(f"SELECT pg_terminate_backend(pid, 900000) {LOCK_HOLDERS}"), {"name": name})


async def test_the_open_transaction_holds_up_no_vacuum(postgresql_url, admin, name):
    async with process(f"{postgresql_url}&application_name={name}"):
        assert await admin.rows(text(f"SELECT backend_xmin {LOCK_HOLDERS}"), {"name": name}) == [(None,)]


async def test_locks_are_taken_again_after_their_connection_is_lost(postgresql_url, admin, name):
    async with process(f"{postgresql_url}&application_name={name}") as lock:
        lost_session = lock._session
        await cut_connection(admin, name)
        keeping = asyncio.create_task(lock.keep())
        await eventually(lambda: lock._session not in (None, lost_session) or keeping.done())
        assert not await can_start(postgresql_url)
        assert keeping.cancel()
        await asyncio.wait([keeping])


async def test_a_process_whose_locks_were_taken_meanwhile_gives_way(postgresql_url, admin, name):
    async with process(f"{postgresql_url}&application_name={name}") as lock:
        await cut_connection(admin, name)
        async with process(postgresql_url):
            with pytest.raises(AlreadyRunning):
                await lock.keep()
