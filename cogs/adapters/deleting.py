"""Deleting messages and forum posts. Permissions are checked first, since Discord bans hosts that collect refusals."""

from collections.abc import Awaitable, Callable
from contextlib import suppress

import discord

from bot.domain import Step
from bot.i18n import message
from cogs.adapters.failures import outages, refusal_step
from cogs.adapters.permissions import lacking, lacking_to_read

AUDIT_REASON = message("Purrview: a flagged, blocked or spammed picture")
THREAD_ARCHIVED = 50083
MAX_FORUM_MESSAGES_READ = 100  # a forum post with more than these is a conversation, and stays

type Request = Callable[[], Awaitable[None]]


async def delete_in(guild: discord.Guild, channel_id: int, request: Request, reason: str) -> Step:
    """Make a request that deletes messages of a channel. `reason` is for the server's audit log."""
    channel = guild.get_channel_or_thread(channel_id)
    if channel and lacking(channel, "manage_messages"):
        return Step.FORBIDDEN
    try:
        with outages():
            return await _delete_even_if_archived(guild, channel_id, request, reason)
    except discord.HTTPException as error:
        return refusal_step(error)


async def delete_forum_post(guild: discord.Guild, thread_id: int, author_id: int | None, reason: str) -> Step | None:
    """Delete a forum post in which nobody has written but `author_id`. `None` if there is no such post."""
    try:
        with outages():
            thread = guild.get_thread(thread_id) or await guild.fetch_channel(thread_id)
            if not isinstance(thread, discord.Thread) or not isinstance(thread.parent, discord.ForumChannel):
                return None
            if lacking_to_read(thread) or await _has_other_messages(thread, author_id):
                return Step.NEEDLESS
            if lacking(thread, "manage_threads"):
                return Step.FORBIDDEN
            await thread.delete(reason=reason)
    except discord.NotFound:
        return None
    except discord.HTTPException as error:
        return refusal_step(error)
    return Step.DONE


async def _has_other_messages(thread: discord.Thread, author_id: int | None) -> bool:
    """The raw messages are read, since discord.py cannot parse every one. The bot's own credits do not count."""
    payloads = await thread._state.http.logs_from(thread.id, MAX_FORUM_MESSAGES_READ)
    writers = {int(payload["author"]["id"]) for payload in payloads if int(payload["id"]) != thread.id}
    return len(payloads) == MAX_FORUM_MESSAGES_READ or not writers <= {author_id, thread.guild.me.id}


async def _delete_even_if_archived(guild: discord.Guild, channel_id: int, request: Request, reason: str) -> Step:
    try:
        await request()
    except discord.HTTPException as error:
        if error.code != THREAD_ARCHIVED:
            raise
        return await _delete_in_reopened(await guild.fetch_channel(channel_id), request, reason)
    return Step.DONE


async def _delete_in_reopened(thread: object, request: Request, reason: str) -> Step:
    """Nothing in an archived thread can be deleted. It is archived again afterwards, if the bot may do that."""
    if not isinstance(thread, discord.Thread):
        return Step.FAILED
    may_manage = not lacking(thread, "manage_threads")
    if thread.locked and not may_manage:
        return Step.LOCKED
    try:
        thread = await thread.edit(archived=False, reason=reason)
    except discord.Forbidden:
        return Step.LOCKED
    try:
        await request()
    finally:
        if may_manage:
            with suppress(discord.HTTPException):
                await thread.edit(archived=True, reason=reason)
    return Step.DONE
