"""The bot as its own process."""

import asyncio
import json
import os
import signal

import aiohttp
import pytest
from sqlalchemy import select

from bot.storage.database import Database
from bot.storage.tables import open_commands
from tests.stage import art
from tests.stage.gateway import TOKEN, Guild
from tests.stage.host import eventually, free_port
from tests.stage.internet import FLUFFLE

CDN = "cdn.discordapp.com"
posix = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals or a pseudo-terminal")


def cards_for(host, message):
    return [card for g in host.discord.guilds for card in host.discord.posts(g.log) if str(message) in json.dumps(card)]


@pytest.mark.parametrize("token", ["", "mistyped"])
async def test_a_missing_or_wrong_token_is_explained(host, token):
    status, output = await host.run(DISCORD_TOKEN=token)
    assert (status, "DISCORD_TOKEN" in output) == (2, True)
    assert "Traceback" not in output
    assert "mistyped" not in output


@posix
@pytest.mark.parametrize("can_save", [True, False])
async def test_the_first_run_asks_for_a_token_unseen_saves_it_if_it_can_and_starts(host, can_save):
    if not can_save:
        (host.folder / ".env").mkdir()
    keyboard, terminal = os.openpty()
    os.set_blocking(keyboard, False)
    screen = bytearray()
    asyncio.get_running_loop().add_reader(keyboard, lambda: screen.extend(os.read(keyboard, 4096)))
    await host.spawn(DISCORD_TOKEN="", terminal=terminal)
    for asked, typed in enumerate(("mistyped", f" Bot {TOKEN}"), 1):
        await eventually(lambda asked=asked: screen.count(b"Paste the token") == asked)
        os.write(keyboard, f"{typed}\n".encode())
    await eventually(lambda: host.discord.connected)
    asyncio.get_running_loop().remove_reader(keyboard)
    os.close(keyboard)
    os.close(terminal)
    assert b"Discord refused" in screen
    assert b"permissions=1391569529856" in screen
    assert TOKEN.encode() not in screen
    saved = {file.name: file.read_text() for file in host.folder.glob(".env*") if file.is_file()}
    assert saved == ({".env": f"DISCORD_TOKEN={TOKEN}\n"} if can_save else {})
    assert (b"was not saved" not in screen) is can_save


@posix
@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
async def test_a_stop_signal_answers_who_waits_hands_back_work_and_exits_0(host, stop):
    discord, internet = host.discord, host.discord.internet
    process = await host.start_scanning()
    internet.faults[FLUFFLE] = "stall"
    search = await discord.source(art.calm())
    await eventually(lambda: "waiting for Fluffle" in str(search.answer))
    internet.faults[CDN] = "stall"
    message = await discord.post(art.lurid())
    await eventually(lambda: len(internet.visits[CDN]) == 2)
    process.send_signal(stop)
    assert await process.wait() == 0
    assert "restart" in str(search.answer)
    assert not any(word in host.log for word in ("ERROR", "Traceback", "Unclosed", TOKEN))
    del internet.faults[CDN]
    await host.start()
    await eventually(lambda: message in discord.deleted)


async def test_after_a_kill_unfinished_and_missed_uploads_get_one_card_each(host):
    discord, internet = host.discord, host.discord.internet
    before = await discord.post(art.lurid())
    await host.start_scanning("report")
    done = await discord.post(art.lurid())
    await eventually(lambda: cards_for(host, done))
    internet.faults[CDN] = "stall"
    unfinished = await discord.post(art.lurid())
    await eventually(lambda: len(internet.visits[CDN]) == 2)
    await host.kill()
    del internet.faults[CDN]
    missed = await discord.post(art.lurid())
    await host.start()
    await eventually(lambda: cards_for(host, unfinished) and cards_for(host, missed))
    assert [len(cards_for(host, message)) for message in (before, done, unfinished, missed)] == [0, 1, 1, 1]


async def test_after_a_kill_those_left_waiting_are_told_and_finished_answers_stay(host):
    discord, internet = host.discord, host.discord.internet
    await host.start()
    finished = await discord.command("neko")
    internet.faults[FLUFFLE] = "stall"
    waiting = await discord.source(art.calm())
    await eventually(lambda: finished.answer and waiting.answer)
    thinking = await discord.source(art.calm())
    await eventually(lambda: len(internet.visits[CDN]) == 2)
    database, stored = Database(f"sqlite:///{host.folder}/data/purrview.db"), select(open_commands.c.interaction_id)

    async def both_are_stored():
        return {discord.commands[str(n)].sent_at for n in await database.column(stored)} == {
            waiting.sent_at,
            thinking.sent_at,
        }

    await eventually(both_are_stored)
    await database.close()
    await host.kill()
    await host.start()
    await eventually(lambda: all("Try again" in str(command.answer) for command in (waiting, thinking)))
    assert "Art by" in str(finished.answer)


async def test_health_follows_the_gateway_and_metrics_count_the_work(host):
    port = free_port()
    await host.start_scanning(HEALTH_PORT=str(port))
    search, message = await host.discord.source(art.calm()), await host.discord.post(art.lurid())
    await eventually(lambda: search.answer and message in host.discord.deleted)
    async with aiohttp.ClientSession(f"http://127.0.0.1:{port}") as http:

        async def healthz_is(status):
            async with http.get("/healthz") as response:
                return response.status == status

        await eventually(lambda: healthz_is(200))
        metrics = await (await http.get("/metrics")).text()
        del host.discord.internet.hosts["gateway.discord.gg"]
        await host.discord.hang_up()
        await eventually(lambda: healthz_is(503))
    for line in ('requests_total{service="Fluffle",status="200"} 1', 'verdicts_total{verdict="flagged"} 1'):
        assert f"purrview_{line}" in metrics
    assert all(
        f"purrview_{name}" in metrics for name in ("backlog", "cache_lookups", "event_loop_lag", "request_seconds")
    )


async def test_two_shard_processes_share_postgresql_and_one_syncs_commands(host, postgresql_url):
    discord = host.discord
    discord.guilds = [Guild(id=(1000 + shard) << 22) for shard in range(2)]
    host.settings |= {"DATABASE_URL": postgresql_url, "SHARD_COUNT": "2"}
    await host.start(SHARD_IDS="1")
    await host.start_scanning(SHARD_IDS="0")
    messages = [await discord.post(art.lurid(), guild) for guild in discord.guilds]
    await eventually(lambda: all(cards_for(host, message) for message in messages))
    await eventually(lambda: discord.syncs)
    assert (sorted(discord.deleted), discord.syncs) == (messages, 1)


@pytest.mark.parametrize("user_install", [True, False])
async def test_commands_ask_for_user_install_only_if_it_is_allowed_and_discord_gets_its_user_agent(host, user_install):
    host.discord.user_install = user_install
    await host.start_scanning()
    await eventually(lambda: host.discord.registered)
    (neko,) = (command for command in host.discord.registered if command["name"] == "neko")
    assert (neko["integration_types"], neko["contexts"]) == (([0, 1], [0, 1, 2]) if user_install else ([0], [0, 1]))
    assert {agent.partition("(")[0] for agent in host.discord.user_agents} == {"DiscordBot "}


async def test_health_is_bad_while_nothing_can_be_stored_and_good_again_after(host):
    resource = pytest.importorskip("resource")
    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux")
    process = await host.start(HEALTH_PORT=str(port := free_port()))
    async with aiohttp.ClientSession(f"http://127.0.0.1:{port}") as http:

        async def healthz_is(status, database):
            async with http.get("/healthz") as response:
                return (response.status, await response.json()) == (
                    status,
                    {"gateway": True, "database": database, "scanning": True},
                )

        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
        await eventually(lambda: healthz_is(503, database=False))
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        await eventually(lambda: healthz_is(200, database=True))


@pytest.mark.parametrize(
    "route", ["GET oauth2/applications/@me", "GET users/@me", "GET gateway/bot", "PUT applications"]
)
async def test_the_bot_waits_out_an_outage_at_any_point_of_its_start(host, route):
    host.discord.failing_route = route
    process = await host.spawn()
    await eventually(lambda: "is tried again" in host.log or process.returncode is not None)
    host.discord.failing_route = None
    await eventually(lambda: (host.discord.connected and host.discord.syncs) or process.returncode is not None)
    assert process.returncode is None, host.log
    assert not any(word in host.log for word in ("ERROR", "Traceback", "Unclosed"))


@pytest.fixture(params=["sqlite", "postgresql"])
def either_database(request):
    return request.getfixturevalue(f"{request.param}_url")


async def test_a_second_process_refuses_to_start_until_the_first_is_killed(host, either_database):
    host.settings["DATABASE_URL"] = either_database
    await host.start()
    status, output = await host.run()
    assert (status, "already running" in output, host.discord.connected) == (2, True, 1)
    await host.kill()
    await host.start()
