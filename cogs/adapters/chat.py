"""Reading, deleting, timing out and writing to authors in Discord, on moderation's behalf."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from functools import partial

import discord

from bot import clock
from bot.domain import Answer, Case, MessageRef, Server, Step
from bot.i18n import language_for
from bot.i18n.codes import Coded
from bot.moderation.ports import ChatUnavailable, Unreadable
from bot.moderation.upload import Upload
from bot.storage.servers import Servers
from cogs.adapters import attachment_links, channel_history, places
from cogs.adapters.deleting import AUDIT_REASON, delete_forum_post, delete_in
from cogs.adapters.direct_messages import DirectMessageSender
from cogs.adapters.failures import outages, refusal_step
from cogs.adapters.permissions import lacking_to_read
from cogs.cards import notices

MAX_MESSAGES_PER_BULK_DELETE = 100
MAX_BULK_DELETE_AGE_SECONDS = 14 * 24 * 3600 - 300
TIMEOUT_END_TOLERANCE_SECONDS = 2

_NO_INTENT = Coded(
    "no message content", "The bot cannot read messages. Its host must turn on the Message Content intent."
)
_CANNOT_READ = Coded(
    "cannot read channel", "The bot lacks View Channel, Read Message History or Connect in that channel."
)
_READ_REFUSED = Coded("read refused", "Discord did not let the bot read the message.")


class DiscordChat:
    """Moderation's `Chat`, with all of its optional parts."""

    def __init__(self, client: discord.Client, servers: Servers | None = None) -> None:
        self._client = client
        self._servers = servers
        self._direct_messages = DirectMessageSender(client)

    def serves(self, guild_id: int) -> bool:
        guild = self._client.get_guild(guild_id)
        return guild is not None and not guild.unavailable

    async def fetch(self, ref: MessageRef) -> Upload | None:
        if not self._client.intents.message_content:
            raise Unreadable(_NO_INTENT())
        guild = self._guild(ref.guild_id)
        if guild is None:
            return None
        try:
            with outages():
                return await self._read_upload(guild, ref)
        except discord.NotFound:
            return None
        except discord.HTTPException as error:
            raise Unreadable(_READ_REFUSED()) from error

    async def roles(self, guild_id: int, user_id: int) -> tuple[int, ...]:
        member = await self._member(guild_id, user_id)
        if member is None:
            return ()
        return tuple(role.id for role in member.roles)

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

    def is_age_restricted(self, ref: MessageRef) -> bool | None:
        channel = self._client.get_channel(ref.channel_id)
        if channel is None:
            return None
        return places.age_restricted(channel)

    async def remove(self, ref: MessageRef) -> Step:
        guild = self._guild(ref.guild_id)
        if guild is None:
            return Step.FORBIDDEN
        reason = self._audit_reason(guild.id)
        request = partial(self._client.http.delete_message, ref.channel_id, ref.message_id, reason=reason)
        return await delete_in(guild, ref.channel_id, request, reason)

    async def remove_all(self, refs: Collection[MessageRef]) -> dict[MessageRef, Step]:
        oldest = datetime.fromtimestamp(clock.now() - MAX_BULK_DELETE_AGE_SECONDS, UTC)
        recent = [ref for ref in refs if discord.utils.snowflake_time(ref.message_id) > oldest]
        outcomes: dict[MessageRef, Step] = {}
        with suppress(ChatUnavailable):
            for batch in discord.utils.as_chunks(recent, MAX_MESSAGES_PER_BULK_DELETE):
                outcomes |= await self._remove_in_bulk(batch)
            for ref in refs:
                if ref not in outcomes:
                    outcomes[ref] = await self.remove(ref)
        return outcomes

    async def remove_forum_post(self, opening: MessageRef, author_id: int | None) -> Step | None:
        guild = self._guild(opening.guild_id)
        if guild is None:
            return None
        return await delete_forum_post(guild, opening.channel_id, author_id, self._audit_reason(guild.id))

    async def tell_removal(self, server: Server, case: Case, texts: Sequence[str]) -> Step:
        card, files = notices.removal_notice(case, self._name_of(server), texts, language_for(server.language))
        return await self._direct_messages.send(case.author_id or 0, card, files, _nonce("r", case))

    async def tell_answer(self, server: Server, case: Case, answer: Answer) -> Step:
        card = notices.answer_notice(case, answer, self._name_of(server), language_for(server.language))
        return await self._direct_messages.send(case.author_id or 0, card, [], _nonce(f"a{case.revision % 100}", case))

    async def time_out(self, guild_id: int, user_id: int, until: float) -> Step:
        member = await self._member(guild_id, user_id)
        if member is None:
            return Step.NEEDLESS
        if _ends_at(member, until):
            return Step.DONE  # it is shared with another case, or was given just before a crash
        if member.timed_out_until and member.timed_out_until.timestamp() > clock.now():
            return Step.NEEDLESS  # somebody else's timeout must not be shortened
        return await _set_timeout(member, datetime.fromtimestamp(until, UTC), self._audit_reason(guild_id))

    async def lift_timeout(self, guild_id: int, user_id: int, until: float) -> Step:
        member = await self._member(guild_id, user_id)
        if member is None:
            return Step.NEEDLESS
        if member.timed_out_until and not _ends_at(member, until):
            return Step.NEEDLESS
        if await _set_timeout(member, None, self._audit_reason(guild_id)) in (Step.DONE, Step.NEEDLESS):
            return Step.LIFTED
        return Step.STUCK

    async def _read_upload(self, guild: discord.Guild, ref: MessageRef) -> Upload | None:
        channel = guild.get_channel_or_thread(ref.channel_id) or await guild.fetch_channel(ref.channel_id)
        if lacking_to_read(channel):
            raise Unreadable(_CANNOT_READ())
        if not isinstance(channel, places.Readable):
            return None
        payload = await self._client.http.get_message(ref.channel_id, ref.message_id)
        message = channel_history.parse(channel, payload)
        if message is None:
            raise Unreadable(_READ_REFUSED())
        return places.upload_of(message)

    async def _remove_in_bulk(self, refs: Sequence[MessageRef]) -> dict[MessageRef, Step]:
        """The answer is empty if these are better deleted one by one."""
        guild = self._guild(refs[0].guild_id)
        if guild is None or len(refs) < 2:
            return {}
        channel_id = refs[0].channel_id
        message_ids: list[int | str] = [str(ref.message_id) for ref in refs]
        reason = self._audit_reason(guild.id)
        request = partial(self._client.http.delete_messages, channel_id, message_ids, reason=reason)
        outcome = await delete_in(guild, channel_id, request, reason)
        if outcome is Step.FAILED:
            return {}
        return dict.fromkeys(refs, outcome)

    def _audit_reason(self, guild_id: int) -> str:
        code = self._servers.get(guild_id).language if self._servers else None
        return language_for(code).render(AUDIT_REASON)

    def _name_of(self, server: Server) -> str:
        guild = self._client.get_guild(server.guild_id)
        return guild.name if guild and guild.name else str(server.guild_id)

    def _guild(self, guild_id: int) -> discord.Guild | None:
        """`None` once the bot has left it."""
        guild = self._client.get_guild(guild_id)
        if guild and guild.unavailable:
            raise ChatUnavailable("the server is unavailable")
        return guild

    async def _member(self, guild_id: int, user_id: int) -> discord.Member | None:
        guild = self._guild(guild_id)
        if guild is None:
            return None
        try:
            with outages():
                return await guild.fetch_member(user_id)
        except discord.HTTPException:
            return None


async def _set_timeout(member: discord.Member, until: datetime | None, reason: str) -> Step:
    me = member.guild.me
    if not me.guild_permissions.moderate_members:
        return Step.FORBIDDEN
    if member.guild_permissions.administrator or member.top_role >= me.top_role:
        return Step.IMMUNE
    try:
        with outages():
            await member.timeout(until, reason=reason)
    except discord.HTTPException as error:
        return refusal_step(error)
    return Step.DONE


def _ends_at(member: discord.Member, until: float) -> bool:
    if member.timed_out_until is None:
        return False
    return abs(member.timed_out_until.timestamp() - until) < TIMEOUT_END_TOLERANCE_SECONDS


def _nonce(kind: str, case: Case) -> str:
    """Discord allows 25 characters."""
    return f"{kind}{case.number % 10}{case.ref.message_id}"
