import json
import re
import subprocess
import sys

import pytest
from aiohttp import web

from bot import __version__
from bot.storage.database import Database
from bot.storage.schema import migrate
from tests.stage import art
from tests.stage.host import eventually
from tests.stage.internet import DANBOORU, FLUFFLE, KEY, TRACEMOE
from tests.storage.test_database import damaged_database


@pytest.mark.parametrize(("flag", "printed"), [("--help", "doctor"), ("--version", __version__)])
def test_help_and_version_load_no_heavy_library(flag, printed):
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "bot", flag], capture_output=True, text=True, check=True
    )
    assert printed in run.stdout
    imported = {line.rpartition("|")[2].strip() for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"discord", "numpy", "PIL", "onnxruntime", "sqlalchemy", "aiohttp", "av"}


async def test_scan_goes_by_the_bytes_and_passes_over_documents(host):
    (folder := host.folder / "art" / "deep").mkdir(parents=True)
    files = {
        "calm.jpg": art.calm(),
        "lurid.dat": art.lurid(),
        "cut.png": b"\x89PNG",
        "notes.txt": b"x",
        "._a.png": b"x",
    }
    for name, content in files.items():
        (folder / name).write_bytes(art.saved(content))
    status, output = await host.run("scan", "art", "--json", DISCORD_TOKEN="")
    rows = {row.pop("path")[len("art/deep/") :]: row for row in map(json.loads, output.splitlines())}
    assert status == 1
    assert {name: row["verdict"] for name, row in rows.items()} == {
        "calm.jpg": "safe",
        "lurid.dat": "flagged",
        "cut.png": "not scanned",
    }
    assert (rows["cut.png"]["score"], "damaged" in rows["cut.png"]["reason"]) == (None, True)


async def test_scan_prints_a_table_and_follows_the_sensitivity(host):
    art.scoring(0.5).save(host.folder / "[red]fox.png")
    status, output = await host.run("scan", "[red]fox.png")
    assert (status, "[red]fox.png" in output, "1 safe, 0 flagged" in output) == (0, True, True)
    assert (await host.run("scan", "[red]fox.png", "--sensitivity", "strict"))[0] == 1


@pytest.mark.parametrize(
    ("path", "settings", "cause"),
    [
        ("nowhere", {}, "no file or folder at nowhere"),
        (".", {"MODEL_PATH": ""}, "no classifier"),
        (".", {"MODEL_PATH": "missing.onnx"}, "MODEL_PATH should be"),
    ],
)
async def test_scan_exits_2_when_it_cannot_run(host, path, settings, cause):
    status, output = await host.run("scan", path, **settings)
    assert (status, cause in output, "Traceback" in output) == (2, True, False)


async def test_onnx_runtime_starts_no_telemetry(host):
    (home := host.folder / "home").mkdir()
    art.calm().save(host.folder / "fox.png")
    assert (await host.run("scan", "fox.png", HOME=str(home)))[0] == 0
    assert not list(home.iterdir()), "with telemetry on, it leaves a device ID here"


async def test_source_prints_matches_as_text_and_tells_a_failure_from_a_miss(host):
    internet = host.discord.internet
    art.calm().save(host.folder / "fox.png")
    match = internet.match(sfw=False, artist="\x1b[2Jash")
    status, output = await host.run("source", "fox.png")
    assert (status, output) == (0, f"Exact match on e621, art by \\x1b[2Jash, rated adult\n  {match['url']}\n")
    internet.faults[FLUFFLE] = 500
    internet.faults[DANBOORU] = 403
    status, output = await host.run("source", "fox.png")
    assert (status, "No match from trace.moe." in output) == (1, True)
    internet.faults[TRACEMOE] = 500
    assert (await host.run("source", "fox.png"))[0] == 2


async def test_doctor_shows_quotas_and_the_invite_link(host):
    host.discord.application_flags = 0
    status, output = await host.run("doctor", UPLOADFILTER_API_KEY=KEY, SAUCENAO_API_KEY=KEY)
    assert status == 0
    for expected in (
        "1,234 checks",
        "77 searches",
        "60 searches",
        "Message Content Intent",
        "Decoders",
        "Danbooru",
        "oauth2/authorize",
    ):
        assert expected in output
    assert KEY not in output


async def test_doctor_names_the_fix_for_each_failure(host):
    host.discord.internet.faults[FLUFFLE] = 200
    wrong = {
        "DISCORD_TOKEN": "stale",
        "UPLOADFILTER_API_KEY": "stale",
        "MODEL_PATH": "output.txt",
        "DATA_DIR": "output.txt",
    }
    status, output = await host.run("doctor", **wrong)
    assert (status, output.count("FAILED")) == (1, 5)
    assert all(setting in output for setting in wrong)
    assert "stale" not in output


async def test_copy_data_moves_a_running_bots_settings_to_postgresql(host, postgresql_url):
    await host.start_scanning()
    status, output = await host.run("copy-data", "--to", postgresql_url)
    assert (status, "Copied" in output) == (0, True)
    await host.kill()
    await host.start(DATABASE_URL=postgresql_url)
    message = await host.discord.post(art.lurid())
    await eventually(lambda: message in host.discord.deleted)


@pytest.mark.parametrize(
    ("target", "cause"),
    [
        ("sqlite:///model.onnx", "The target database at model.onnx cannot be opened: file is not a database"),
        ("sqlite:///:memory:", "a file, not :memory:"),
        ("sqlite:///data/../data/purrview.db", "another database"),
    ],
)
async def test_copy_data_blames_a_bad_target_on_the_target(host, target, cause):
    await migrate(database := Database(f"sqlite:///{host.folder}/data/purrview.db"))
    await database.close()
    status, output = await host.run("copy-data", "--to", target)
    assert (status, cause in output, "DATABASE_URL" in output, "Traceback" in output) == (2, True, False, False)


async def test_doctor_fails_a_database_that_cannot_be_written_and_shows_the_proxy(host, postgresql_url):
    await migrate(database := Database(postgresql_url))
    await database.close()
    read_only = f"{postgresql_url}&default_transaction_read_only=on"
    status, output = await host.run("doctor", DATABASE_URL=read_only, HTTP_PROXY="me:hunter2@127.0.0.1:3128")
    assert (status, output.count("FAILED"), "cannot be written" in output) == (1, 1, True)
    assert ("HTTP_PROXY is http://127.0.0.1:3128" in output, "hunter2" in output) == (True, False)


async def test_a_damaged_database_stops_the_bot_and_fails_doctor_until_it_is_repaired(host):
    await host.start_scanning()
    status, output = await host.run("repair")
    assert (status, "The bot is running" in output) == (2, True)
    await host.kill()
    assert "not damaged" in (await host.run("repair"))[1]
    await damaged_database(f"sqlite:///{host.folder}/data/purrview.db", "uploads")
    for arguments, expected_status in (((), 2), (("doctor",), 1)):
        status, output = await host.run(*arguments)
        assert (status, "purrview repair" in " ".join(output.split())) == (expected_status, True)
    status, output = await host.run("repair")
    assert (status, "Rows may be lost from: uploads." in output) == (0, True)
    await host.start()
    message = await host.discord.post(art.lurid())
    await eventually(lambda: message in host.discord.deleted)


@pytest.mark.parametrize(("broken", "row"), [("cdn.nekosia.cat", "Nekosia"), (FLUFFLE, "Fluffle")])
async def test_doctor_is_not_fooled_by_an_answer_that_cannot_be_used(host, broken, row):
    async def nonsense(_):
        return web.json_response({"id": "1", "results": [{"renamed": "field"}] * 8})

    host.discord.internet.hosts[broken] = nonsense
    status, output = await host.run("doctor")
    assert (status, re.findall(r"^ (\S+) +FAILED", output, re.MULTILINE)) == (1, [row])


async def test_doctor_fails_while_uploads_wait_and_none_finishes(host):
    await host.start_scanning()
    host.discord.internet.faults["cdn.discordapp.com"] = "stall"
    await host.discord.post(art.calm())
    await eventually(lambda: host.discord.internet.visits["cdn.discordapp.com"])
    await host.kill()
    host.discord.seconds_ahead = 3600
    status, output = await host.run("doctor")
    assert (status, "No scan is finishing, with 1 upload waiting" in output) == (1, True)
    assert re.search(r"Clock +warning +3,\d+ seconds off", output)
