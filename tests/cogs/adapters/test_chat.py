from datetime import timedelta
from types import SimpleNamespace
from unittest.mock import AsyncMock

import discord
import pytest

from bot.domain import MessageRef, Step
from cogs.adapters.chat import DiscordChat
from tests.cogs.adapters.objects import CHANNEL, GUILD, MODERATING, channel, server, thread

THREAD = 401


def refusal(status, code):
    kind = {403: discord.Forbidden, 404: discord.NotFound}.get(status, discord.HTTPException)
    return kind(SimpleNamespace(status=status, reason=""), {"code": code, "message": ""})


class Api:
    def __init__(self, *, locked=False, bot_may=MODERATING):
        self.calls, self.refusal, self.archived, self._locked = [], None, False, locked
        guild = server(channel(), bot_may=bot_may)
        guild._state.http = self
        self.chat = DiscordChat(SimpleNamespace(http=self, get_guild=lambda _: guild))

    async def delete_message(self, channel_id, message_id, reason):
        self._delete(1)

    async def delete_messages(self, channel_id, ids, reason):
        self._delete(len(ids))

    async def get_channel(self, channel_id):
        data = thread(THREAD, guild_id=GUILD)
        return data | {"thread_metadata": data["thread_metadata"] | {"archived": self.archived, "locked": self._locked}}

    async def edit_channel(self, channel_id, *, archived, reason):
        self.archived = archived
        self.calls.append("archive" if archived else "reopen")
        return await self.get_channel(channel_id)

    def _delete(self, count):
        if self.archived or self.refusal:
            raise self.refusal or refusal(400, 50083)
        self.calls.append(count)


def posts(count, *, days_ago=0, where=CHANNEL):
    first = discord.utils.time_snowflake(discord.utils.utcnow() - timedelta(days=days_ago))
    return [MessageRef(GUILD, where, first + n) for n in range(count)]


async def test_posts_go_in_bulk_and_singly_if_old_or_alone():
    api, refs = Api(), [*posts(2, days_ago=14), *posts(201)]
    assert await api.chat.remove_all(refs) == dict.fromkeys(refs, Step.DONE)
    assert api.calls == [100, 100, 1, 1, 1]


@pytest.mark.parametrize(
    ("status", "code", "step"), [(403, 60003, Step.NEEDS_2FA), (403, 50013, Step.FORBIDDEN), (500, 0, None)]
)
async def test_a_refusal_is_told_by_its_true_cause_and_an_outage_leaves_the_posts_owed(status, code, step):
    api, refs = Api(), posts(3)
    api.refusal = refusal(status, code)
    assert await api.chat.remove_all(refs) == (dict.fromkeys(refs, step) if step else {})


@pytest.mark.parametrize(
    ("locked", "manages_threads", "step", "calls"),
    [
        (False, False, Step.DONE, ["reopen", 1]),
        (True, True, Step.DONE, ["reopen", 1, "archive"]),
        (True, False, Step.LOCKED, []),
    ],
)
async def test_an_archived_thread_is_reopened_for_a_removal(locked, manages_threads, step, calls):
    api = Api(locked=locked, bot_may=MODERATING | discord.Permissions(manage_threads=manages_threads))
    api.archived = True
    assert (await api.chat.remove(*posts(1, where=THREAD)), api.calls) == (step, calls)


def forum_api(*writers, manages_threads=True):
    """A forum post whose opening message is gone, with a message by each of `writers`."""
    guild = server(channel(type=15), bot_may=MODERATING | discord.Permissions(manage_threads=manages_threads))
    api = Api()
    guild._state.http = api
    api.logs_from = AsyncMock(return_value=[{"id": 900 + at, "author": {"id": by}} for at, by in enumerate(writers)])
    api.delete_channel = AsyncMock()
    api.chat = DiscordChat(SimpleNamespace(http=api, get_guild=lambda _: guild))
    return api


@pytest.mark.parametrize(
    ("writers", "author_id", "manages_threads", "step"),
    [
        ((), None, True, Step.DONE),
        ((70,), None, True, Step.NEEDLESS),
        ((70,), 70, True, Step.DONE),
        ((70, 80), 70, True, Step.NEEDLESS),
        ((), None, False, Step.FORBIDDEN),
    ],
)
async def test_a_forum_post_is_deleted_only_if_nobody_else_has_written_in_it(writers, author_id, manages_threads, step):
    api = forum_api(*writers, manages_threads=manages_threads)
    assert await api.chat.remove_forum_post(MessageRef(GUILD, THREAD, THREAD), author_id) is step
    assert api.delete_channel.called == (step is Step.DONE)
