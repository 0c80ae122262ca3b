from unittest import mock

import discord
import pytest

from bot.errors import PurrviewError
from bot.sources.links import MessageLink
from cogs.adapters.inputs import CannotRead, NoAccess, avatar_of, linked_message, may_read, require_readable
from tests.cogs.adapters.objects import (
    BOT,
    CHANNEL,
    GUILD,
    MEMBER,
    channel,
    denied,
    interaction,
    person,
    server,
    thread,
    user,
)

LINK = MessageLink(GUILD, CHANNEL, 1)


@pytest.mark.parametrize(
    ("overwrite", "sentence"),
    [
        (denied(MEMBER, connect=True), "You lack Connect in that channel."),
        (denied(BOT, connect=True), "The bot lacks Connect in that channel."),
        (denied(GUILD, connect=True), "You lack Connect in that channel. The bot lacks Connect in that channel."),
        (denied(BOT, read_message_history=True), "The bot lacks Read Message History in that channel."),
    ],
)
async def test_a_refusal_to_read_names_who_lacks_what(overwrite, sentence):
    guild = server(channel(CHANNEL, overwrite, type=2))
    with pytest.raises(NoAccess) as refusal:
        await require_readable(person(guild), guild.get_channel(CHANNEL))
    assert str(refusal.value) == sentence
    assert not await may_read(person(guild), guild.get_channel(CHANNEL))


async def test_a_voice_chat_is_readable_with_connect():
    guild = server(channel(type=2))
    assert await may_read(person(guild), guild.get_channel(CHANNEL))


@pytest.mark.parametrize(
    ("refusal", "sentence"), [(discord.NotFound, "You are not"), (discord.Forbidden, "bot is not")]
)
async def test_a_private_thread_is_read_only_for_those_in_it(refusal, sentence):
    guild = server(threads=[thread(9, type=12)])
    guild._state.http.get_thread_member = mock.AsyncMock(side_effect=refusal(mock.Mock(), ""))
    with pytest.raises(NoAccess, match=sentence):
        await require_readable(person(guild), guild.get_thread(9))


async def test_a_thread_whose_channel_is_unknown_is_not_read():
    guild = server(threads=[thread(9, parent=8)])
    assert not await may_read(person(guild), guild.get_thread(9))


def asking_for(guild, **fields):
    """An interaction with a client that has no Message Content, and what Discord answers when it fetches."""
    data = {"id": 1, "type": 0, "content": "", "author": user(MEMBER), "edited_timestamp": None}
    guild._state.http.get_message = mock.AsyncMock(return_value=data | fields)
    return interaction(guild, channel())


async def test_a_link_to_a_voice_chat_gives_nothing_away_to_someone_who_cannot_connect():
    guild = server(channel(CHANNEL, denied(MEMBER, connect=True), type=2))
    with pytest.raises(CannotRead):
        await linked_message(asking_for(guild), LINK)
    guild._state.http.get_message.assert_not_called()


async def test_a_message_that_discord_blanked_is_blamed_on_the_intent():
    with pytest.raises(PurrviewError, match="Message Content Intent"):
        await linked_message(asking_for(server()), LINK)


@pytest.mark.parametrize(
    "fields", [{"author": user(BOT)}, {"sticker_items": [{"id": 7, "name": "", "format_type": 1}]}]
)
async def test_what_discord_shows_without_the_intent_is_still_read(fields):
    assert (await linked_message(asking_for(server(), **fields), LINK)).id == 1


@pytest.mark.parametrize(
    ("fields", "path"),
    [
        ({"user": user(MEMBER, avatar="ab")}, "avatars/500/ab.png?size=512"),
        ({"user": user(MEMBER, avatar="a_b")}, "avatars/500/a_b.webp?size=512&animated=true"),
        ({"avatar": "a_c"}, "guilds/100/users/500/avatars/a_c.webp?size=512&animated=true"),
    ],
)
def test_an_avatar_is_asked_for_in_a_format_that_every_upload_has(fields, path):
    assert avatar_of(person(server(), **fields)).url == f"https://cdn.discordapp.com/{path}"
