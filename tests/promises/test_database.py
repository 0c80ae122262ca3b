"""A database that the release wrote opens after every later migration."""

import dataclasses
import json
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
from tests.promises import RELEASED
from tests.stage import art
from tests.stage.gateway import Guild
from tests.stage.host import eventually

# What the release's own repositories read from it.
READ_BACK = json.loads((RELEASED / "read_back.json").read_text())
TABLES = (
    *("servers", "exemptions", "uploads", "cases", "gaps", "blocks", "safe_marks"),
    *("credit_channels", "credit_replies", "open_commands", "departures"),
)


@pytest.fixture(params=["sqlite", "postgresql"])
def kind(request):
    return request.param


@pytest.fixture
def empty_url(kind, request):
    return request.getfixturevalue(f"{kind}_url")


@pytest.fixture
async def database_url(kind, empty_url):
    script = (RELEASED / f"{kind}.sql").read_text()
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


async def test_migrating_keeps_every_released_column_of_every_row(unmigrated):
    before = {table: await rows_of(unmigrated, table) for table in TABLES}
    assert sum(map(len, before.values())) == 60
    await migrate(unmigrated)
    assert {table: await rows_of(unmigrated, table, ", ".join(rows[0])) for table, rows in before.items()} == before


async def test_cases_in_every_state_read_back(store):
    found = {
        state: await store.cases.get(case["ref"]["guild_id"], case["ref"]["message_id"])
        for state, case in READ_BACK["cases"].items()
    }
    assert as_released(found, READ_BACK["cases"]) == READ_BACK["cases"]


async def test_each_servers_settings_marks_gaps_and_queue_read_back(store):
    for expected in READ_BACK["servers"]:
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


async def test_credits_and_open_commands_read_back(store):
    credit = READ_BACK["credit"]
    assert store.autosource.covers([credit["channel_id"]])
    assert await store.autosource.pop_replies(credit["guild_id"], [credit["message_id"]]) == [credit["reply_id"]]
    with mock.patch("time.time", return_value=READ_BACK["at"]):
        left_open = await store.open_commands.left_open(bool)
    assert {str(number): token for number, token in left_open.items()} == READ_BACK["open_commands"]


@pytest.mark.parametrize("kind", ["sqlite"])
async def test_an_old_block_still_removes_a_copy_and_an_old_safe_mark_still_clears(database_url, host):
    discord, server = host.discord, READ_BACK["servers"][0]["settings"]
    discord.guilds = [guild := Guild(id=server["guild_id"], log=server["log_channel_id"])]
    await host.start_scanning(DATABASE_URL=database_url)
    cleared = await discord.post((RELEASED / "marked_safe.png").read_bytes())
    copy = await discord.post(ImageOps.mirror(art.opened((RELEASED / "blocked.jpg").read_bytes())))
    database = Database(database_url)
    done = text(f"SELECT flagged FROM uploads WHERE message_id = {cleared} AND state IS NULL")
    assert await eventually(lambda: database.column(done)) == [0]
    await database.close()
    await eventually(lambda: copy in discord.deleted and str(copy) in json.dumps(discord.posts(guild.log)))


async def test_a_newer_database_is_refused_with_a_sentence_and_no_row_changes(unmigrated):
    await unmigrated.run(text("UPDATE alembic_version SET version_num = '9999'"))
    before = [await rows_of(unmigrated, table) for table in (*TABLES, "alembic_version")]
    with pytest.raises(UnusableDatabase, match="newer release of Purrview, and was left untouched"):
        await Store(unmigrated).open(bool)
    assert [await rows_of(unmigrated, table) for table in (*TABLES, "alembic_version")] == before


@pytest.mark.parametrize("kind", ["sqlite"])
@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
async def test_a_newer_file_is_left_as_it_was_byte_for_byte(unmigrated, journal):
    with closing(sqlite3.connect(unmigrated.file)) as connection:
        connection.executescript(f"PRAGMA journal_mode = {journal}; UPDATE alembic_version SET version_num = '9999'")
    before = {file.name: file.read_bytes() for file in unmigrated.file.parent.iterdir()}
    with pytest.raises(UnusableDatabase, match="newer release"):
        await Store(unmigrated).open(bool)
    await unmigrated.close()
    assert {file.name: file.read_bytes() for file in unmigrated.file.parent.iterdir()} == before
