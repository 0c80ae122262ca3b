import itertools
import os
import uuid
import zlib
from types import SimpleNamespace
from unittest import mock

import aiohttp
import aioresponses.core
import asyncpg
import pytest
from cachetools import TTLCache
from hypothesis import settings as hypothesis_settings
from yarl import URL

from bot.config import Settings
from bot.net.retry import RetryPolicy
from bot.net.web import Web
from bot.services import open_services
from bot.storage.database import Database
from bot.storage.store import Store
from tests.stage import art, deadlines
from tests.stage.detour import detour
from tests.stage.gateway import Discord
from tests.stage.host import Host
from tests.stage.internet import Internet

hypothesis_settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
hypothesis_settings.load_profile("seeded")
POSTGRESQL = os.environ.get("TEST_DATABASE_URL")
for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
    del os.environ[name]  # tests talk to this machine only


@pytest.fixture(autouse=True)
def no_deadlines():
    with deadlines.out_of_reach():
        yield


@pytest.fixture(autouse=True)
def own_paintings(request, monkeypatch):
    """A test gets the same paintings whichever tests ran before it."""
    monkeypatch.setattr(art, "_seeds", itertools.count(zlib.crc32(request.node.nodeid.encode()) << 16))


@pytest.fixture(autouse=True)
def stopped_clocks(monkeypatch):
    """No rest, cooldown or entry of a `TTLCache` runs out because a test is slow."""
    monkeypatch.setattr("bot.net.service.time", SimpleNamespace(monotonic=lambda: 1000))
    monkeypatch.setattr("discord.app_commands.checks.time", SimpleNamespace(time=lambda: 1000))
    monkeypatch.setattr(TTLCache.__init__, "__defaults__", (lambda: 1000, None))  # its timer and its `getsizeof`


@pytest.fixture
def waits():
    """The pauses that retries asked for. None of them takes any time."""
    return []


@pytest.fixture
def retry(waits):
    async def sleep(seconds):
        waits.append(seconds)

    return RetryPolicy(seconds=deadlines.HUNG_AFTER, sleep=sleep)


@pytest.fixture
async def web(retry):
    web = Web("tests", retry)
    yield web
    await web.close()


@pytest.fixture
def http(monkeypatch):
    """aioresponses, mended for aiohttp 3.14."""

    class Response(aiohttp.ClientResponse):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, stream_writer=mock.Mock(output_size=0), **options)

    monkeypatch.setattr(aioresponses.core, "ClientResponse", Response)
    monkeypatch.setattr(
        aioresponses.core, "stream_reader_factory", lambda loop: aiohttp.StreamReader(mock.Mock(), 2**16, loop=loop)
    )
    with aioresponses.aioresponses() as mocked:
        yield mocked


@pytest.fixture
async def internet():
    async with Internet() as internet:
        with detour(internet.port):
            yield internet


@pytest.fixture
def environment(tmp_path):
    """Override this, or parametrize `more_settings`, to change the settings."""
    return {"DATA_DIR": str(tmp_path), "MODEL_PATH": str(art.write_model(tmp_path / "m.onnx")), "HF_HUB_OFFLINE": "1"}


@pytest.fixture
def more_settings():
    return {}


@pytest.fixture
async def services(internet, environment, more_settings, retry):
    async with open_services(Settings.from_text(environment | more_settings), retry) as services:
        await services.model.load()
        yield services


@pytest.fixture
async def postgresql_url():
    """A schema of its own in TEST_DATABASE_URL, so that tests can run side by side."""
    if not POSTGRESQL:
        pytest.skip("TEST_DATABASE_URL is not set")
    schema, connection = f"test_{uuid.uuid4().hex}", await asyncpg.connect(POSTGRESQL)
    await connection.execute(f"CREATE SCHEMA {schema}")
    yield str(URL(POSTGRESQL).update_query(search_path=schema))
    await connection.execute(f"DROP SCHEMA {schema} CASCADE")
    await connection.close()


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/purrview.db"


@pytest.fixture
def database_url(sqlite_url):
    return sqlite_url


@pytest.fixture
async def store(database_url):
    store = Store(Database(database_url))
    await store.open(lambda _: True)
    yield store
    await store.database.close()


@pytest.fixture
async def host(tmp_path):
    async with Internet() as internet, Host(tmp_path, Discord(internet)) as host:
        yield host
