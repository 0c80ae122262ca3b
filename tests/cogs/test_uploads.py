"""Which of Discord's events reach moderation, and as what."""

from types import SimpleNamespace
from unittest.mock import ANY, create_autospec

import discord
import pytest

from bot.domain import MessageRef, Server
from bot.moderation.facade import Moderation
from cogs.uploads import UploadListener
from tests.cogs.adapters.objects import BOT, CHANNEL, GUILD, channel, message, server, user

STICKER = {"sticker_items": [{"id": 7, "name": "wave", "format_type": 1}]}


@pytest.fixture
def listener():
    return SimpleNamespace(
        moderation=create_autospec(Moderation, instance=True),
        store=SimpleNamespace(servers={GUILD: Server(GUILD, log_channel_id=9, enabled_at=1)}),
        bot=SimpleNamespace(intents=discord.Intents(message_content=True)),
    )


async def edit(listener, **fields):
    edited = message(server(), **fields)
    event = SimpleNamespace(message=edited, channel_id=CHANNEL, message_id=edited.id)
    await UploadListener.on_raw_message_edit(listener, event)


@pytest.mark.parametrize(("fields", "keys"), [(STICKER, [ANY]), ({}, [])])
async def test_an_edit_tells_which_pictures_are_left_even_if_none_is(listener, fields, keys):
    await edit(listener, **fields)
    listener.moderation.notice_pictures.assert_awaited_once_with(MessageRef(GUILD, CHANNEL, 1), keys)


async def test_no_picture_counts_as_taken_out_of_the_bots_own_message_or_one_that_it_cannot_read(listener):
    await edit(listener, author=user(BOT))
    listener.bot.intents.message_content = False
    await edit(listener)
    listener.moderation.notice_pictures.assert_not_called()


async def test_a_deleted_channel_takes_its_messages_along_and_a_deleted_category_none(listener):
    for deleted in server(channel(CHANNEL), channel(5, type=4)).channels:
        await UploadListener.on_guild_channel_delete(listener, deleted)
    listener.moderation.notice_channel_deletion.assert_awaited_once_with(GUILD, CHANNEL)


async def test_scanning_does_not_reach_back_to_when_the_whole_server_was_age_restricted(listener):
    restricted, ordinary = server(owner_configured_content_level=3), server(owner_configured_content_level=0)
    for before, after in ((ordinary, restricted), (restricted, restricted), (restricted, ordinary)):
        await UploadListener.on_guild_update(listener, before, after)
    listener.moderation.resume.assert_awaited_once_with(GUILD, [GUILD], ANY)
