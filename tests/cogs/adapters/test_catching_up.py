import asyncio
from datetime import timedelta
from types import SimpleNamespace

import discord
import pytest

from bot import clock
from bot.moderation.intake.coverage import Coverage
from cogs.adapters import channel_history
from cogs.adapters.catching_up import CatchingUp
from tests.cogs.adapters.objects import CHANNEL, GUILD, MEMBER, channel, server, user
from tests.stage.host import eventually

ROOMS = range(CHANNEL, CHANNEL + 8)
ENDLESS_POLL = {"question": {"text": "?"}, "answers": [], "expiry": None, "allow_multiselect": False, "layout_type": 1}


class Away:
    """A server in which messages were posted that the bot has not heard of."""

    def __init__(self, store):
        self.store, self.guild = store, server(*map(channel, ROOMS))
        self.http, self.payloads, self.faults, self.asked, self.noticed = self, [], {}, [], []
        self._last_id = discord.utils.time_snowflake(discord.utils.utcnow() - timedelta(seconds=10))
        self.restart()

    def restart(self):
        self.intake = SimpleNamespace(all_saved=True)
        self.coverage = Coverage(self.store.servers, self.intake)
        self.catching_up = CatchingUp(self, self.store, self.coverage, lambda message: self.noticed.append(message.id))
        self.asked.clear()

    def write(self, room, **fields):
        self._last_id += 1
        self.guild.get_channel(room).last_message_id = self._last_id
        usual = {"id": self._last_id, "channel_id": room, "type": 0, "content": "", "author": user(MEMBER)}
        self.payloads.append(usual | {"edited_timestamp": None} | fields)
        return self._last_id

    async def logs_from(self, room, limit, after=None, before=None):
        self.asked.append(room)
        if room in self.faults:
            await self.faults[room]()
        there = [payload for payload in self.payloads if payload["channel_id"] == room]
        if after:
            return [payload for payload in there if payload["id"] > after][:limit][::-1]
        return [payload for payload in there if not before or payload["id"] < before][::-1][:limit]

    async def run(self):
        await self.catching_up.run(self.guild)


@pytest.fixture
async def away(store):
    await store.servers.change(GUILD, enabled_at=clock.now() - 60)
    return Away(store)


async def test_every_page_is_read_and_a_message_that_cannot_be_parsed_stops_nothing(away):
    first = away.write(CHANNEL, poll=ENDLESS_POLL)
    away.write(CHANNEL, attachments=[{}])
    rest = [away.write(CHANNEL) for _ in range(230)]
    await away.run()
    assert (away.noticed, away.coverage.behind(GUILD)) == ([first, *rest], False)
    latest = channel_history.latest_messages(away, away.guild.get_channel(CHANNEL), 150)
    assert [message.id async for message in latest] == rest[::-1][:150]


async def test_channels_that_hang_hold_up_no_other(away):
    *_, reachable = [away.write(room) for room in ROOMS]
    go_on = asyncio.Event()
    away.faults = dict.fromkeys(ROOMS[:-1], go_on.wait)
    running = asyncio.create_task(away.run())
    await eventually(lambda: away.noticed == [reachable])
    go_on.set()
    await running


@pytest.mark.parametrize("fault", ["fails", "hangs"])
async def test_only_the_channel_that_failed_is_read_again(away, monkeypatch, fault):
    async def fail():
        raise discord.HTTPException(SimpleNamespace(status=503, reason=""), "")

    monkeypatch.setattr(channel_history, "PAGE_TIMEOUT_SECONDS", 0)
    missed = [away.write(room) for room in ROOMS]
    away.faults[CHANNEL] = fail if fault == "fails" else asyncio.Event().wait
    await away.run()
    assert away.coverage.behind(GUILD)
    away.faults.clear()
    await away.run()
    assert (sorted(away.noticed), away.asked, away.coverage.behind(GUILD)) == (missed, [*ROOMS, CHANNEL], False)


@pytest.mark.parametrize("all_saved", [True, False])
async def test_after_a_restart_a_channel_whose_last_message_was_stored_is_not_read(away, all_saved):
    await away.run()
    for room in ROOMS:
        away.write(room)
    away.intake.all_saved = all_saved
    await away.catching_up.save([away.guild])
    away.write(CHANNEL)
    away.restart()
    await away.run()
    assert away.asked == ([CHANNEL] if all_saved else [*ROOMS])


async def test_nothing_counts_as_seen_in_a_server_that_is_behind(away):
    missed = away.write(CHANNEL)
    await away.catching_up.save([away.guild])
    away.restart()
    await away.run()
    assert away.noticed == [missed]
