import json
import logging
import re
from datetime import UTC, datetime

import discord
import pytest
import simcord.env

from bot.app import Purrview
from bot.errors import PurrviewError
from bot.storage.database import Database
from bot.storage.store import Store
from tests.i18n.cards import drawing_in_every_language, echoing, texts_in
from tests.stage import art
from tests.stage.deadlines import HUNG_AFTER

SWEEP_INTERVAL_SECONDS, SOON = 1000, 1
MODERATOR = discord.Permissions(manage_guild=True, manage_messages=True)


def parts(message):
    """The payload of every component in a message."""

    def walk(components):
        for component in components:
            yield component
            yield from walk(component.get("components", []))
            yield from walk([component["accessory"]] if "accessory" in component else [])

    return list(walk([c if isinstance(c, dict) else c.to_dict() for c in message.components]))


def words(message):
    """What a person reads."""
    return re.sub(r"\\(.)", r"\1", "\n".join(part["content"] for part in parts(message) if "content" in part))


def everything(message):
    """All that was sent, for showing that something did not leak."""
    return json.dumps(parts(message))


def labels(message):
    return [part["label"] for part in parts(message) if part["type"] == 2]


def thumbnail(message):
    return next((part for part in parts(message) if part["type"] == 11), None)


class Community:
    """One server with the bot in it."""

    expects_a_bug = False
    expects_english = False  # as where a test shows what an older release stored or posted
    may_ping = ()

    def __init__(self, env, build):
        self.env, self._build = env, build
        self.guild = guild = env.create_guild()
        self.category = guild.create_category("art")
        self.general, self.log = guild.create_text_channel("general"), guild.create_text_channel("log")
        self.gallery = guild.create_text_channel("gallery", category=self.category)
        self.adult = guild.create_text_channel("adult")
        self.role = guild.create_role("moderators", permissions=MODERATOR)
        self.member, self.other = (guild.add_member(env.create_user(name)) for name in ("member", "other"))
        self.moderator, self.colleague = (
            guild.add_member(env.create_user(name), roles=[self.role]) for name in ("moderator", "colleague")
        )

    @property
    def bot(self):
        return self.env.bot

    async def settle(self):
        await self.env.settle()
        self.bot.get_channel(self.adult.id).nsfw = True  # simcord has no age restriction of its own

    async def restart(self):
        await self.env.restart_bot(await self._build())
        await self.settle()

    async def post(self, *pictures, text="", where=None, who=None):
        files = [picture if isinstance(picture, tuple) else ("picture.png", art.saved(picture)) for picture in pictures]
        return await (who or self.member).send(where or self.general, text, attachments=files)

    async def scan(self, subcommand, **options):
        return (await self.moderator.slash(self.log, f"scan {subcommand}", **options)).response

    async def enable(self, **options):
        return await self.scan("enable", **{"log_channel": self.log} | options)

    async def search(self, picture=None, *, where=None, who=None, name="picture.png", **options):
        if picture is not None:
            options["image"] = (name, art.saved(picture))
        return (await (who or self.member).slash(where or self.general, "source", **options)).response

    def cards(self, message):
        return [card for card in self.log.history() if str(message.id) in everything(card)]

    def card(self, message):
        (card,) = self.cards(message)
        return card

    def is_up(self, message):
        return message.id in self.env.backend.messages[message.channel.id]


@pytest.fixture(autouse=True)
def timers_on_demand(monkeypatch):
    """simcord has one setting for how long the bot may work and for which timers it waits out. This parts the two.

    Work may take any time, and a timer that is not about to fire is left for `advance_time`.
    """
    for name in ("_is_parked", "_callback_is_parked"):
        parked = getattr(simcord.env, name)
        monkeypatch.setattr(
            simcord.env, name, lambda state, it, _, parked=parked: parked(state, it, state.loop.time() + SOON)
        )
    settle = simcord.env.Env._settle_internal  # which a bot's start calls with five seconds, whatever the setting
    monkeypatch.setattr(simcord.env.Env, "_settle_internal", lambda env, timeout=None, **rest: settle(env, **rest))
    monkeypatch.setattr("cogs.uploads.SWEEP_INTERVAL_SECONDS", SWEEP_INTERVAL_SECONDS)
    monkeypatch.setattr("cogs.adapters.searches.WAITING_NOTICE_SECONDS", HUNG_AFTER)


def pytest_collection_modifyitems(items):
    for item in items:
        item.add_marker(pytest.mark.simcord(settle_timeout=HUNG_AFTER))


@pytest.fixture
def reads_messages():
    return True


@pytest.fixture
def environment(environment):
    return environment | {"SHARD_COUNT": "1"}


@pytest.fixture
async def build_bot(services, database_url, reads_messages, monkeypatch):
    monkeypatch.setattr("bot.moderation.cases.delivery.INCIDENT_PAUSE_SECONDS", 0)
    databases = []

    async def build():
        databases.append(database := Database(database_url))
        await (store := Store(database)).open(services.settings.serves)
        return Purrview(services, store, reads_messages=reads_messages)

    yield build
    for database in databases:
        await database.close()


@pytest.fixture
async def simcord_bot(build_bot):
    return await build_bot()


@pytest.fixture(autouse=True)
def cards_fit_in_every_language():
    with drawing_in_every_language() as refused:
        yield
    assert not refused, "Discord would refuse these"


@pytest.fixture
def echo():
    with echoing() as echo:
        yield echo


@pytest.fixture
async def community(echo, simcord_env, build_bot, internet, caplog):
    simcord_env.backend.clock._epoch = datetime.now(UTC)  # or its messages would be long past retention
    internet.other_files = simcord_env.backend.cdn.get
    community = Community(simcord_env, build_bot)
    await community.settle()
    yield community
    for error in simcord_env.errors:
        assert isinstance(getattr(error, "original", None), PurrviewError) or community.expects_a_bug, error
    assert community.expects_a_bug == any(record.levelno >= logging.ERROR for record in caplog.get_records("call"))
    for request in simcord_env.http_requests:
        body = request.json if isinstance(request.json, dict) else {}
        if "components" in (message := body.get("data") or body) and "title" not in message:  # which a form has
            assert message["allowed_mentions"] in ({"parse": []}, *community.may_ping), "no message may ping"
    if not community.expects_english:
        sent = [request.json for request in simcord_env.http_requests if not request.path.endswith("/commands")]
        untranslated = {phrase for text in {text for *_, text in texts_in(sent)} for phrase in echo.untranslated(text)}
        assert not untranslated, f"These would stay English in any language: {sorted(untranslated)}"
