import asyncio
from email.utils import formatdate
from types import SimpleNamespace

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer

from bot import clock, connecting

HOST_TIME = 1_800_000_000.4


@pytest.fixture(autouse=True)
def stopped_host_clock(monkeypatch):
    monkeypatch.setattr(clock, "time", SimpleNamespace(time=lambda: HOST_TIME))
    monkeypatch.setattr(clock._discord_ahead, "seconds", 0)


def date(seconds):
    return formatdate(seconds, usegmt=True)


@pytest.mark.parametrize("ahead", [-600, -3, 3, 600, 86_400])
def test_a_wrong_clock_is_corrected_and_never_runs_ahead_of_discords(ahead):
    clock.observe(date(HOST_TIME + ahead), 0.1)
    assert 0 <= HOST_TIME + ahead - clock.now() < 1


@pytest.mark.parametrize(("age", "round_trip"), [(0, 0), (20, 20)])
def test_a_right_clock_is_left_alone_however_slow_the_answer(age, round_trip):
    clock.observe(date(HOST_TIME - age), round_trip)
    assert clock.now() == HOST_TIME


@pytest.mark.parametrize("header", [None, "", "yesterday", "Mon, 99 Jan 2027 00:00:00 GMT"])
def test_a_date_that_cannot_be_read_changes_nothing(header):
    clock.observe(header, 0)
    assert clock.now() == HOST_TIME


async def test_only_answers_of_the_api_set_the_clock():
    async def answer(_):
        return web.Response(headers={"Date": date(HOST_TIME + 600)})

    app = web.Application()
    app.router.add_get("/{path:.*}", answer)
    async with TestServer(app) as server, aiohttp.ClientSession(trace_configs=[connecting.clock_trace()]) as session:
        await session.get(server.make_url("/avatars/1.png"))
        assert clock.now() == HOST_TIME
        await session.get(server.make_url("/api/v10/users/@me"))
        assert clock.now() == int(HOST_TIME) + 600


async def test_discord_is_asked_again_when_the_hosts_clock_is_set(monkeypatch):
    host_times = iter([0, 0, 0, 600])
    monkeypatch.setattr(connecting, "CLOCK_WATCH_SECONDS", 0)
    monkeypatch.setattr(connecting, "time", SimpleNamespace(time=lambda: next(host_times), monotonic=lambda: 0))

    async def ask_discord():
        raise asyncio.CancelledError

    with pytest.raises(asyncio.CancelledError):
        await connecting.keep_clock_current(ask_discord)
    assert list(host_times) == []
