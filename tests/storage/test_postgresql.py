import asyncio
import os
import shutil
import socket
import ssl
import tempfile
from pathlib import Path

import pytest
from sqlalchemy import literal, select, text
from yarl import URL

from bot.config import Settings
from bot.storage.database import Database
from bot.storage.postgresql import CONNECT_SECONDS, connect_arguments
from bot.storage.schema import UnusableDatabase, migrate
from bot.storage.shard_lock import AlreadyRunning, ShardLock
from bot.storage.store import Store
from bot.storage.transfer import copy
from tests.stage.host import eventually, free_port
from tests.storage.test_repositories import fill
from tests.storage.test_schema import contents


async def ask(url, question):
    database = Database(Settings.from_text({"DATABASE_URL": url}).database)
    try:
        return (await database.column(text(question)))[0]
    finally:
        await database.close()


async def test_options_for_other_drivers_are_dropped_and_those_for_the_server_reach_it(postgresql_url):
    others = "pgbouncer=true&supa=base-pooler.x&connect_timeout=15&channel_binding=require&connection_limit=1"
    others += "&schema=public&keepalives=1&gssencmode=disable&ssl=false&"
    assert await ask(f"{postgresql_url}&{others}&application_name=my%20bot", "SHOW application_name") == "my bot"


@pytest.mark.parametrize(
    ("url", "dsn"),
    [
        ("postgres://me:p@s@s@db:6543/x", "postgresql://me:p%40s%40s@db:6543/x"),
        ("postgresql+psycopg2://me@azure:p%40ss@db/x", "postgresql://me%40azure:p%40ss@db/x"),
        ("postgresql:///x?host=/run/postgresql", "postgresql:///x?host=%2Frun%2Fpostgresql"),
        ("postgres://db/x?ssl=true&schema=bot", "postgresql://db/x?search_path=bot&sslmode=require"),
        ("postgres://db/x?sslmode=no-verify", "postgresql://db/x?sslmode=require"),
    ],
)
def test_a_url_is_put_as_asyncpg_reads_it(url, dsn, monkeypatch):
    monkeypatch.setattr("bot.storage.postgresql.CONNECT_SECONDS", CONNECT_SECONDS)  # the real one, not the tests'
    assert connect_arguments(Settings.from_text({"DATABASE_URL": url}).database) == {"dsn": dsn, "timeout": 5}


def test_connect_timeout_is_obeyed():
    assert connect_arguments("postgres://db/x?connect_timeout=15")["timeout"] == 15


@pytest.mark.parametrize("options", ["sslrootcert=system", "sslmode=require&sslrootcert=system", "sslmode=verify-full"])
def test_the_systems_certificates_check_the_server_and_its_name(options, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path))
    context = connect_arguments(f"postgres://db/x?{options}")["ssl"]
    assert (context.verify_mode, context.check_hostname) == (ssl.CERT_REQUIRED, True)
    assert "ssl" not in connect_arguments("postgres://db/x?sslmode=verify-full&sslrootcert=own.pem")


async def test_a_missing_certificate_file_is_explained():
    database = Database(f"postgres://127.0.0.1:{free_port()}/x?sslmode=verify-full&sslrootcert=missing.pem")
    with pytest.raises(UnusableDatabase, match="such as sslrootcert"):
        await migrate(database)


@pytest.fixture
async def pooled_url(postgresql_url):
    """PgBouncer in transaction mode, with fewer connections to the server than the bot makes to it."""
    program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin") or pytest.skip("needs pgbouncer")
    url, port = URL(postgresql_url), free_port()
    server = f"host={url.host} port={url.port or 5432} dbname={url.name} user={url.user}"
    server += f" password={url.password}" * bool(url.password)
    with tempfile.NamedTemporaryFile("w", suffix=".ini") as settings:
        settings.write(
            f"[databases]\nbot = {server} connect_query='SET search_path = {url.query['search_path']}'\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\nauth_type = any\n"
            "pool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
        )
        settings.flush()
        Path(settings.name).chmod(0o644)
        user = ["--user", "nobody"] * (os.getuid() == 0)  # it refuses to run as root
        process = await asyncio.create_subprocess_exec(program, "--quiet", *user, settings.name)

        def listening():
            with socket.socket() as probe:
                return not probe.connect_ex(("127.0.0.1", port))

        try:
            await eventually(listening)
            yield f"postgresql://{url.user}@127.0.0.1:{port}/bot"
        finally:
            process.kill()
            await process.wait()


async def test_everything_works_through_a_transaction_pooler_and_leaves_nothing_on_the_server(pooled_url, sqlite_url):
    store, backup = Store(database := Database(pooled_url)), Database(sqlite_url)
    await store.open(lambda _: True)
    await fill(store)
    await database.check_writable()
    answers = await asyncio.gather(*(database.column(select(literal(number))) for number in range(100)))
    assert answers == [[number] for number in range(100)]
    await copy(database, backup)
    assert await contents(backup) == await contents(database)
    assert await database.column(text("SELECT name FROM pg_prepared_statements")) == []
    await database.close()
    await backup.close()


async def test_through_a_pooler_the_shards_are_locked_for_as_long_as_their_process_lives(pooled_url, host):
    await host.start(DATABASE_URL=pooled_url)
    database = Database(pooled_url)
    with pytest.raises(AlreadyRunning):
        await ShardLock(database, None, None).__aenter__()
    await host.kill()
    async with ShardLock(database, None, None):
        await database.check_writable()
    await database.close()
