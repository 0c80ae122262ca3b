"""Reading, deleting and timing out in Discord, on moderation's behalf."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import discord

from bot.clients.application import INTENT_ADVICE
from bot.domain import MessageRef, Step
from bot.moderation.ports import ChatUnavailable, Unreadable, Upload
from bot.net.retry import CONNECTION_ERRORS
from cogs.adapters.permissions import lacking, lacking_to_read
from cogs.adapters.places import Readable, upload_of

AUDIT_REASON = "Purrview: a flagged or blocked picture"


@contextmanager
def outages() -> Iterator[None]:
    """Turn the failures that will pass into `ChatUnavailable`."""
    try:
        yield
    except discord.HTTPException as error:
        if error.status >= 500 or error.status == 429:
            raise ChatUnavailable(f"HTTP {error.status}") from error
        raise
    except CONNECTION_ERRORS as error:
        raise ChatUnavailable("no connection") from error


class DiscordChat:
    def __init__(self, client: discord.Client) -> None:
        self._client = client

    def serves(self, guild_id: int) -> bool:
        guild = self._client.get_guild(guild_id)
        return guild is not None and not guild.unavailable

    async def fetch(self, ref: MessageRef) -> Upload | None:
        if not self._client.intents.message_content:
            raise Unreadable(INTENT_ADVICE)
        if not (guild := self._guild(ref.guild_id)):
            return None
        try:
            with outages():
                channel = guild.get_channel_or_thread(ref.channel_id) or await guild.fetch_channel(ref.channel_id)
                if missing := lacking_to_read(channel):
                    raise Unreadable(f"The bot lacks {missing[0]} in that channel.")
                return upload_of(await channel.fetch_message(ref.message_id)) if isinstance(channel, Readable) else None
        except discord.NotFound:
            return None
        except discord.HTTPException as error:
            raise Unreadable("Discord did not let the bot read the message.") from error

    async def roles(self, guild_id: int, user_id: int) -> tuple[int, ...]:
        member = await self._member(guild_id, user_id)
        return tuple(role.id for role in member.roles) if member else ()

    async def remove(self, ref: MessageRef) -> Step:
        guild = self._guild(ref.guild_id)
        channel = guild and guild.get_channel_or_thread(ref.channel_id)
        if not guild or (channel and lacking(channel, "manage_messages")):
            return Step.FORBIDDEN
        try:
            with outages():
                await self._client.http.delete_message(ref.channel_id, ref.message_id, reason=AUDIT_REASON)
        except discord.HTTPException as error:
            return _refusal(error)
        return Step.DONE

    async def time_out(self, guild_id: int, user_id: int, until: float) -> Step:
        if not (member := await self._member(guild_id, user_id)):
            return Step.NEEDLESS
        if member.is_timed_out():  # ours from just before a crash, or one that must not be shortened
            return Step.DONE if _ends_at(member, until) else Step.NEEDLESS
        return await self._set_timeout(member, datetime.fromtimestamp(until, UTC))

    async def lift_timeout(self, guild_id: int, user_id: int, until: float) -> Step:
        member = await self._member(guild_id, user_id)
        if member and (member.timed_out_until is None or _ends_at(member, until)):
            return Step.LIFTED if await self._set_timeout(member, None) in (Step.DONE, Step.NEEDLESS) else Step.STUCK
        return Step.NEEDLESS

    def _guild(self, guild_id: int) -> discord.Guild | None:
        """`None` once the bot has left it."""
        guild = self._client.get_guild(guild_id)
        if guild and guild.unavailable:
            raise ChatUnavailable("the server is unavailable")
        return guild

    async def _member(self, guild_id: int, user_id: int) -> discord.Member | None:
        try:
            with outages():
                return await guild.fetch_member(user_id) if (guild := self._guild(guild_id)) else None
        except discord.HTTPException:
            return None

    @staticmethod
    async def _set_timeout(member: discord.Member, until: datetime | None) -> Step:
        me = member.guild.me
        if not me.guild_permissions.moderate_members:
            return Step.FORBIDDEN
        if member.guild_permissions.administrator or member.top_role >= me.top_role:
            return Step.IMMUNE
        try:
            with outages():
                await member.timeout(until, reason=AUDIT_REASON)
        except discord.HTTPException as error:
            return _refusal(error)
        return Step.DONE


def _refusal(error: discord.HTTPException) -> Step:
    return {403: Step.FORBIDDEN, 404: Step.NEEDLESS}.get(error.status, Step.FAILED)


def _ends_at(member: discord.Member, until: float) -> bool:
    return member.timed_out_until is not None and abs(member.timed_out_until.timestamp() - until) < 2
