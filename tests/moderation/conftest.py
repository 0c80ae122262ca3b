"""Moderation without Discord, so that faults can be placed exactly."""

import asyncio
import itertools
import logging
import time
from contextlib import asynccontextmanager

import pytest

from bot.domain import Action, MessageRef, Step
from bot.imaging.loader import Media
from bot.imaging.pool import Pool
from bot.moderation.facade import Moderation
from bot.moderation.ports import Upload
from bot.storage.database import DatabaseUnavailable
from tests.moderation.world import World


class Room:
    """Both the chat and the log channel."""

    def __init__(self, services, store, internet):
        self._services, self.store, self._internet = services, store, internet
        self.messages, self.removed, self.cards, self.gaps, self.fetched = {}, [], [], [], []
        self.cards_flow = asyncio.Event()
        self.cards_flow.set()
        self.database_up, self.refusals = True, 0
        self._numbers = itertools.count(1)
        transaction = store.database.transaction

        @asynccontextmanager
        async def unless_away():
            if not self.database_up:
                self.refusals += 1
                raise DatabaseUnavailable("unplugged")
            async with transaction() as connection:
                yield connection

        store.database.transaction = unless_away
        self.restart()

    def restart(self):
        services = self._services
        self.moderation = Moderation(self.store, services.loader, services.pool, services.judge, None, self, self)

    async def idle(self, cards=True):
        """Wait until moderation has nothing left to do, or nothing but cards."""
        moderation = self.moderation
        groups = [
            moderation.queue.intake.tasks,
            moderation.queue._tasks,
            moderation.enforcer.tasks,
            *[moderation.delivery.tasks] * cards,
        ]
        while running := [task for group in groups for task in group._running]:
            await asyncio.wait(running)

    def write(self, *pictures, guild=1):
        media = tuple(Media(url, key=url) for url in map(self._internet.host, pictures))
        ref = MessageRef(guild, 10, next(self._numbers))
        self.messages[ref] = Upload(ref, 7, "caption", media, (10,), (), False, time.time())
        return ref

    def post(self, *pictures, guild=1):
        self.moderation.notice(self.messages[ref := self.write(*pictures, guild=guild)])
        return ref

    def serves(self, guild_id):
        return guild_id in (1, 2)

    async def fetch(self, ref):
        self.fetched.append(ref)
        return self.messages.get(ref)

    async def remove(self, ref):
        await asyncio.sleep(0)
        self.removed.append(ref)
        return Step.DONE if self.messages.pop(ref, None) else Step.NEEDLESS

    def trouble(self, server):
        return None

    async def post_card(self, server, case, earlier, evidence):
        await self.cards_flow.wait()
        self.cards.append(case.ref)
        return case.ref

    async def update_card(self, card, case, earlier):
        return True

    async def find_card(self, server, case, since):
        return case.ref if case.ref in self.cards else None

    async def open_notice(self, server, latest, since):
        return latest

    async def show_notice(self, server, notice_id, gaps):
        self.gaps = list(gaps)
        return 1


@pytest.fixture(autouse=True)
def counted_time(monkeypatch):
    """The time moves only when it is read, so posts fall within one minute however long a test takes."""
    monkeypatch.setattr(time, "time", itertools.count(time.time(), 1e-5).__next__)


@pytest.fixture
async def room(services, store, internet, monkeypatch):
    for module in ("intake.queue", "intake.arrivals"):
        monkeypatch.setattr(f"bot.moderation.{module}.PAUSE_SECONDS", 0.01)
    room = Room(services, store, internet)
    for guild in (1, 2, 3):
        await room.moderation.enable(guild, 1.0, log_channel_id=11, action=Action.delete)
    await room.idle()
    yield room
    room.cards_flow.set()
    await room.moderation.close()


@pytest.fixture
async def world(store, monkeypatch, caplog):
    monkeypatch.setattr("bot.moderation.cases.delivery.INCIDENT_PAUSE_SECONDS", 0)
    pool = Pool(2)
    world = World(store, pool)
    await world.set()
    yield world
    await world.moderation.close()
    pool.close()
    assert not [record for record in caplog.get_records("call") if record.levelno >= logging.ERROR]
