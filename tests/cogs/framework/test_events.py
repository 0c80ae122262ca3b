from unittest import mock

import discord
import pytest

from bot.metrics import UNREADABLE_EVENTS
from cogs.framework.events import MAX_LOG_LINES_PER_MINUTE, guard_parsers
from cogs.framework.payloads import content_level_of

POLL_WITHOUT_EXPIRY = {"question": {"text": "Tea?"}, "answers": [], "expiry": None, "allow_multiselect": False}
PICTURE = {"id": 5, "filename": "a.png", "size": 1, "url": "https://cdn.discordapp.com/a.png", "proxy_url": ""}
AUTHOR = {"id": 3, "username": "member", "discriminator": "0", "avatar": None}
MESSAGE = {"id": 1, "channel_id": 2, "type": 0, "content": "", "author": AUTHOR, "attachments": [PICTURE], "embeds": []}


@pytest.fixture
def client():
    client = discord.Client(intents=discord.Intents.default())
    client._connection.dispatch = mock.Mock()
    guard_parsers(client)
    return client


def receive(client, event, payload):
    client._connection.parsers[event](payload)


def test_an_event_that_cannot_be_parsed_is_counted_and_does_not_flood_the_log(client, caplog, monkeypatch):
    monkeypatch.setattr("bot.rate_limit.time", mock.Mock(monotonic=lambda: 0))
    counter = UNREADABLE_EVENTS.labels("MESSAGE_CREATE")._value
    before = counter.get()
    for _ in range(20):
        receive(client, "MESSAGE_CREATE", {"id": 1})
    assert counter.get() - before == 20
    assert len(caplog.records) == MAX_LOG_LINES_PER_MINUTE


@pytest.mark.parametrize(
    "odd_part",
    [
        {"poll": POLL_WITHOUT_EXPIRY},
        {"message_reference": {"channel_id": 2}, "referenced_message": MESSAGE | {"poll": POLL_WITHOUT_EXPIRY}},
    ],
)
def test_an_odd_part_of_a_message_does_not_hide_its_pictures(client, odd_part):
    receive(client, "MESSAGE_CREATE", MESSAGE | odd_part)
    ((event, message),) = (call.args for call in client._connection.dispatch.call_args_list)
    assert (event, message.attachments[0].filename) == ("message", "a.png")


def test_a_servers_content_level_is_kept_and_follows_updates(client):
    guild = client._connection._add_guild_from_data({"id": 1, "owner_configured_content_level": 3})
    receive(client, "GUILD_UPDATE", {"id": 1})
    assert content_level_of(guild) == 3
    receive(client, "GUILD_UPDATE", {"id": 1, "owner_configured_content_level": 0})
    assert content_level_of(guild) == 0
