"""A database that a release wrote opens after every later migration."""

import dataclasses
import json
import re
import sqlite3
from contextlib import closing
from unittest import mock

import asyncpg
import pytest
from PIL import ImageOps
from sqlalchemy import text

from bot.storage.database import Database
from bot.storage.schema import UnusableDatabase, migrate
from bot.storage.store import Store
from tests.promises import RELEASES, V0_1, V0_2
from tests.stage import art
from tests.stage.gateway import Guild
from tests.stage.host import eventually

ROWS = {V0_1: 60, V0_2: 62}


def only(release):
    return pytest.mark.parametrize("release", [release], ids=[release.name])


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture
def read_back(release):
    """What the release's own repositories read from its database."""
    return json.loads((release / "read_back.json").read_text())


@pytest.fixture
def tables(release):
    created = re.findall(r'CREATE TABLE "?(\w+)', (release / "sqlite.sql").read_text())
    return [table for table in created if table != "alembic_version"]


@pytest.fixture(params=["sqlite", "postgresql"])
def kind(request):
    return request.param


@pytest.fixture
def empty_url(kind, request):
    return request.getfixturevalue(f"{kind}_url")


@pytest.fixture
async def database_url(release, kind, empty_url):
    script = (release / f"{kind}.sql").read_text()
    if kind == "sqlite":
        with closing(sqlite3.connect(empty_url.removeprefix("sqlite:///"))) as connection:
            connection.executescript(script)
    else:
        connection = await asyncpg.connect(empty_url)
        await connection.execute(script)
        await connection.close()
    return empty_url


@pytest.fixture
async def unmigrated(database_url):
    yield (database := Database(database_url))
    await database.close()


async def rows_of(database, table, columns="*"):
    return sorted((row._asdict() for row in await database.rows(text(f"SELECT {columns} FROM {table}"))), key=repr)


def in_layout_1(row):
    """Migration 0005 changes the layout's number in the signature of a flagged picture, and nothing else of it."""
    layout_2 = re.compile(rb"^PVMD\x02")
    return {name: layout_2.sub(b"PVMD\x01", each) if isinstance(each, bytes) else each for name, each in row.items()}


def as_released(value, model):
    """`value` as JSON, with only the fields that `model` has: later releases add others."""
    if dataclasses.is_dataclass(value):
        value = {name: getattr(value, name) for name in model}
    if isinstance(value, dict):
        return {name: as_released(each, model.get(name)) for name, each in value.items()}
    if isinstance(value, list | tuple | frozenset):
        items = sorted(value) if isinstance(value, frozenset) else value
        assert len(items) == len(model), (items, model)
        return [as_released(*pair) for pair in zip(items, model, strict=True)]
    return value.hex() if isinstance(value, bytes) else value


async def test_migrating_keeps_every_released_column_of_every_row(unmigrated, release, tables):
    before = {table: await rows_of(unmigrated, table) for table in tables}
    assert sum(map(len, before.values())) == ROWS[release]
    await migrate(unmigrated)
    for table, rows in before.items():
        if rows:
            after = await rows_of(unmigrated, table, ", ".join(rows[0]))
            assert list(map(in_layout_1, after)) == rows, table


async def test_cases_in_every_state_read_back(store, read_back):
    found = {
        state: await store.cases.get(case["ref"]["guild_id"], case["ref"]["message_id"])
        for state, case in read_back["cases"].items()
    }
    assert as_released(found, read_back["cases"]) == read_back["cases"]


@only(V0_1)
async def test_each_servers_settings_marks_gaps_and_queue_read_back(store, read_back):
    for expected in read_back["servers"]:
        guild_id = expected["settings"]["guild_id"]
        notice = await store.gaps.latest_notice(guild_id)
        found = {
            "settings": store.servers.get(guild_id),
            "watched_until": await store.servers.watched_until(guild_id),
            "blocks": await store.marks.newest_blocks(guild_id, 0, 99),
            "fingerprints": await store.marks.fingerprints(guild_id),
            "safe_hashes": await store.marks.safe_hashes(guild_id),
            "owed": [case.ref.message_id for case in await store.cases.owed(guild_id)],
            "latest_notice": notice,
            "listed_gaps": await store.gaps.listed_on(guild_id, notice, 99) if notice else [],
            "new_gaps": await store.gaps.listed_on(guild_id, None, 99),
            "tally": await store.uploads.tally(guild_id, 0),
            "queue": await store.uploads.take(guild_id, 99, []),
        }
        assert as_released(found, expected) == expected


@only(V0_2)
async def test_newer_settings_marks_gaps_and_imports_read_back(store, read_back):
    guild_id = read_back["settings"]["guild_id"]
    notice = await store.gaps.latest_notice(guild_id)
    found = {
        "settings": store.servers.get(guild_id),
        "blocks": await store.marks.newest_blocks(guild_id, 0, 99),
        "safe_hashes": await store.marks.safe_hashes(guild_id),
        "latest_notice": notice,
        "listed_gaps": await store.gaps.listed_on(guild_id, notice, 99),
        "imports": await store.imports.newest(guild_id),
    }
    expected = {name: read_back[name] for name in found}
    assert as_released(found, expected) == expected


@only(V0_1)
async def test_credits_and_open_commands_read_back(store, read_back):
    credit = read_back["credit"]
    assert store.autosource.covers([credit["channel_id"]])
    assert await store.autosource.pop_replies(credit["guild_id"], [credit["message_id"]]) == [credit["reply_id"]]
    with mock.patch("time.time", return_value=read_back["at"]):
        left_open = await store.open_commands.left_open(bool)
    assert {str(number): token for number, token in left_open.items()} == read_back["open_commands"]


@pytest.mark.parametrize("kind", ["sqlite"])
async def test_an_old_block_still_removes_a_copy_and_an_old_safe_mark_still_clears(
    database_url, host, release, read_back
):
    server = read_back.get("settings") or read_back["servers"][0]["settings"]
    guild = Guild(id=server["guild_id"], log=server["log_channel_id"])
    discord = host.discord
    discord.guilds = [guild]
    await host.start_scanning(DATABASE_URL=database_url)
    cleared = await discord.post((release / "marked_safe.png").read_bytes())
    copy = await discord.post(ImageOps.mirror(art.opened((release / "blocked.jpg").read_bytes())))
    database = Database(database_url)
    done = text(f"SELECT flagged FROM uploads WHERE message_id = {cleared} AND state IS NULL")
    assert await eventually(lambda: database.column(done)) == [0]
    await database.close()
    await eventually(lambda: copy in discord.deleted and str(copy) in json.dumps(discord.posts(guild.log)))


@only(V0_2)
async def test_a_newer_database_is_refused_with_a_sentence_and_no_row_changes(unmigrated, tables):
    await unmigrated.run(text("UPDATE alembic_version SET version_num = '9999'"))
    before = [await rows_of(unmigrated, table) for table in (*tables, "alembic_version")]
    with pytest.raises(UnusableDatabase, match="newer release of Purrview, and was left untouched"):
        await Store(unmigrated).open(bool)
    assert [await rows_of(unmigrated, table) for table in (*tables, "alembic_version")] == before


@pytest.mark.parametrize("kind", ["sqlite"])
@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
@only(V0_2)
async def test_a_newer_file_is_left_as_it_was_byte_for_byte(unmigrated, journal):
    with closing(sqlite3.connect(unmigrated.file)) as connection:
        connection.executescript(f"PRAGMA journal_mode = {journal}; UPDATE alembic_version SET version_num = '9999'")
    before = {file.name: file.read_bytes() for file in unmigrated.file.parent.iterdir()}
    with pytest.raises(UnusableDatabase, match="newer release"):
        await Store(unmigrated).open(bool)
    await unmigrated.close()
    assert {file.name: file.read_bytes() for file in unmigrated.file.parent.iterdir()} == before
