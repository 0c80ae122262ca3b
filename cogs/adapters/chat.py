"""Reading, deleting, timing out and writing to authors in Discord, on moderation's behalf."""

from collections.abc import Awaitable, Callable, Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from functools import partial

import discord

from bot.clients.application import INTENT_ADVICE
from bot.domain import Case, MessageRef, Step
from bot.moderation.ports import ChatUnavailable, Unreadable
from bot.moderation.upload import Upload
from bot.net.retry import CONNECTION_ERRORS
from cogs.adapters import attachment_links, places
from cogs.adapters.permissions import lacking, lacking_to_read
from cogs.adapters.places import Readable, upload_of
from cogs.cards import notices
from cogs.cards.card import Card

AUDIT_REASON = "Purrview: a flagged, blocked or spammed picture"
BULK_SIZE, BULK_AGE = 100, timedelta(days=14, minutes=-5)
THREAD_ARCHIVED, TWO_FACTOR_REQUIRED = 50083, 60003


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

    async def is_moderator(self, ref: MessageRef, user_id: int) -> bool:
        member = await self._member(ref.guild_id, user_id)
        if member is None:
            return False
        return places.is_moderator(member, member.guild.get_channel_or_thread(ref.channel_id))

    async def refresh_links(self, urls: Collection[str]) -> dict[str, str]:
        try:
            with outages():
                return await attachment_links.refresh_links(self._client, urls)
        except discord.HTTPException:
            return {}

    async def remove(self, ref: MessageRef) -> Step:
        http = self._client.http
        return await self._delete(
            ref, partial(http.delete_message, ref.channel_id, ref.message_id, reason=AUDIT_REASON)
        )

    async def remove_all(self, refs: Collection[MessageRef]) -> dict[MessageRef, Step]:
        oldest = discord.utils.time_snowflake(discord.utils.utcnow() - BULK_AGE)
        removed: dict[MessageRef, Step] = {}
        with suppress(ChatUnavailable):
            for some in discord.utils.as_chunks((ref for ref in refs if ref.message_id > oldest), BULK_SIZE):
                ids: list[int | str] = [str(ref.message_id) for ref in some]
                bulk = partial(self._client.http.delete_messages, some[0].channel_id, ids, reason=AUDIT_REASON)
                if len(some) > 1 and (step := await self._delete(some[0], bulk)) is not Step.FAILED:
                    removed |= dict.fromkeys(some, step)
            for ref in refs:
                if ref not in removed:
                    removed[ref] = await self.remove(ref)
        return removed

    async def tell_removal(self, case: Case, texts: Sequence[str]) -> Step:
        card, files = notices.removal_notice(case, self._name_of(case), texts)
        return await self._tell(case, card, files, "r")

    async def tell_answer(self, case: Case) -> Step:
        return await self._tell(case, notices.answer_notice(case, self._name_of(case)), [], f"a{case.revision % 100}")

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

    async def _delete(self, ref: MessageRef, request: Callable[[], Awaitable[None]]) -> Step:
        guild = self._guild(ref.guild_id)
        channel = guild and guild.get_channel_or_thread(ref.channel_id)
        if not guild or (channel and lacking(channel, "manage_messages")):
            return Step.FORBIDDEN
        try:
            with outages():
                try:
                    await request()
                except discord.HTTPException as error:
                    if error.code != THREAD_ARCHIVED:
                        raise
                    return await _in_reopened(await guild.fetch_channel(ref.channel_id), request)
        except discord.HTTPException as error:
            return _refusal(error)
        return Step.DONE

    async def _tell(self, case: Case, card: Card, files: list[discord.File], kind: str) -> Step:
        """With the nonce, Discord drops a message that is sent again just after a crash."""
        try:
            with outages():
                channel = await self._client.create_dm(discord.Object(case.author_id or 0))
                await channel.send(view=card, files=files, nonce=f"{kind}{case.number % 10}{case.ref.message_id}")
        except discord.HTTPException:
            return Step.FORBIDDEN
        return Step.DONE

    def _name_of(self, case: Case) -> str:
        return getattr(self._client.get_guild(case.ref.guild_id), "name", None) or "a server"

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


async def _in_reopened(thread: object, request: Callable[[], Awaitable[None]]) -> Step:
    """Nothing in an archived thread can be deleted. It is archived again afterwards, if the bot may do that."""
    if not isinstance(thread, discord.Thread):
        return Step.FAILED
    may_manage = not lacking(thread, "manage_threads")
    if thread.locked and not may_manage:
        return Step.LOCKED
    try:
        thread = await thread.edit(archived=False, reason=AUDIT_REASON)
    except discord.Forbidden:
        return Step.LOCKED
    try:
        await request()
    finally:
        if may_manage:
            with suppress(discord.HTTPException):
                await thread.edit(archived=True, reason=AUDIT_REASON)
    return Step.DONE


def _refusal(error: discord.HTTPException) -> Step:
    if error.code == TWO_FACTOR_REQUIRED:
        return Step.NEEDS_2FA
    return {403: Step.FORBIDDEN, 404: Step.NEEDLESS}.get(error.status, Step.FAILED)


def _ends_at(member: discord.Member, until: float) -> bool:
    return member.timed_out_until is not None and abs(member.timed_out_until.timestamp() - until) < 2
