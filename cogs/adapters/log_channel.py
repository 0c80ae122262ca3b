"""Posting to a server's log channel, on moderation's behalf."""

import dataclasses
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import discord

from bot.clients.application import INTENT_ADVICE
from bot.domain import Case, Gap, MessageRef, Server
from bot.moderation.ports import ChatUnavailable, Evidence
from cogs.adapters.chat import outages
from cogs.adapters.permissions import lacking, lacking_to_read
from cogs.adapters.places import age_restricted
from cogs.cards.card import RED, notice, tagged
from cogs.cards.review import NOTICE_TAG, CardEvidence, gaps_notice, is_card_of, review_card
from cogs.cards.text import listed
from cogs.framework.answers import NO_PINGS

NOTICE_OPEN_FOR = 600
CLOCK_SKEW = 10
NO_CLASSIFIER = (
    "No classifier is answering. The blocklist still applies, and the other uploads wait until one is back. "
    "`/scan status` tells why."
)


class LogChannel:
    def __init__(self, client: discord.Client) -> None:
        self._client = client

    def trouble(self, server: Server) -> str | None:
        channel = self._client.get_channel(server.log_channel_id or 0)
        if not isinstance(channel, discord.TextChannel):
            return "The log channel is gone. Pick another with `/scan enable`."
        if missing := lacking(channel, "view_channel", "send_messages"):
            return f"The bot lacks {listed(missing)} in the log channel."
        return None

    async def post_card(self, server: Server, case: Case, earlier: int, evidence: Evidence | None) -> MessageRef:
        channel = self._channel(server)
        if evidence and evidence.clear and not age_restricted(channel):
            evidence = dataclasses.replace(evidence, preview=None)

        async def post(attach: bool) -> int:
            exhibits, files = CardEvidence.of(evidence, attach=attach)
            return (await channel.send(view=review_card(case, earlier, exhibits), files=files)).id

        return MessageRef(server.guild_id, channel.id, await _with_files_if_allowed(channel, post))

    async def update_card(self, card: MessageRef, case: Case, earlier: int) -> bool:
        channel = self._client.get_channel(card.channel_id)
        if not isinstance(channel, discord.TextChannel) or lacking_to_read(channel):
            return False
        with _refusals(), suppress(discord.NotFound):
            message = await channel.fetch_message(card.message_id)
            await redraw(message, message.edit, case, earlier)
            return True
        return False

    async def find_card(self, server: Server, case: Case, since: float) -> MessageRef | None:
        found = (message for message in await self._posts(server, since) if is_card_of(message, case))
        return next((MessageRef(server.guild_id, message.channel.id, message.id) for message in found), None)

    async def open_notice(self, server: Server, latest: int | None, since: float) -> int | None:
        if latest and (discord.utils.utcnow() - discord.utils.snowflake_time(latest)).total_seconds() < NOTICE_OPEN_FOR:
            return latest
        posts = await self._posts(server, since)
        return next((post.id for post in posts if post.id > (latest or 0) and tagged(post, NOTICE_TAG)), None)

    async def show_notice(self, server: Server, notice_id: int | None, gaps: Sequence[Gap]) -> int:
        channel = self._channel(server)

        async def show(attach: bool) -> int:
            if notice_id:
                card, files = gaps_notice(gaps, attach=attach)
                with suppress(discord.NotFound):
                    message = channel.get_partial_message(notice_id)
                    return (await message.edit(view=card, attachments=files, allowed_mentions=NO_PINGS)).id
            card, files = gaps_notice(gaps, attach=attach)
            return (await channel.send(view=card, files=files)).id

        return await _with_files_if_allowed(channel, show)

    async def tell_outage(self, server: Server) -> None:
        why = NO_CLASSIFIER if self._client.intents.message_content else INTENT_ADVICE
        with _refusals():
            await self._channel(server).send(view=notice(f"### Uploads are not scanned right now\n{why}", RED))

    def _channel(self, server: Server) -> discord.TextChannel:
        if not isinstance(channel := self._client.get_channel(server.log_channel_id or 0), discord.TextChannel):
            raise ChatUnavailable("the log channel is gone")
        return channel

    async def _posts(self, server: Server, since: float) -> list[discord.Message]:
        """The bot's first posts from that time on."""
        channel = self._channel(server)
        if lacking(channel, "read_message_history"):
            return []
        with _refusals():
            after = datetime.fromtimestamp(since - CLOCK_SKEW, UTC)
            return [post async for post in channel.history(after=after) if post.author.id == channel.guild.me.id]


async def redraw(card: discord.Message, edit: Callable[..., Awaitable[object]], case: Case, earlier: int) -> None:
    """Show a case's new state. If Discord will not keep the card's files, the state matters more."""
    exhibits = CardEvidence.on(card)
    try:
        await edit(view=review_card(case, earlier, exhibits), allowed_mentions=NO_PINGS)
    except discord.HTTPException as error:
        if error.status != 400:
            raise
        await edit(view=review_card(case, earlier, CardEvidence(exhibits.quote)), allowed_mentions=NO_PINGS)


@contextmanager
def _refusals() -> Iterator[None]:
    """Whatever the log channel refuses stays in the database, for a later try."""
    try:
        with outages():
            yield
    except discord.HTTPException as error:
        raise ChatUnavailable(f"HTTP {error.status}, code {error.code}") from error


async def _with_files_if_allowed(channel: discord.TextChannel, send: Callable[[bool], Awaitable[int]]) -> int:
    with _refusals():
        if not lacking(channel, "attach_files"):
            try:
                return await send(True)
            except discord.HTTPException as error:
                if error.status not in (400, 403, 413):  # 400 with code 20009: Discord found the preview explicit
                    raise
        return await send(False)
