"""Posting to a server's log channel, on moderation's behalf."""

import dataclasses
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from functools import partial

import discord
from discord import ui

from bot.clients.application import INTENT_ADVICE
from bot.domain import Case, Gap, Incident, MessageRef, Server
from bot.moderation.cases.storage_alerts import TROUBLE
from bot.moderation.ports import ChatUnavailable, Evidence
from cogs.adapters.chat import outages
from cogs.adapters.permissions import lacking, lacking_to_read
from cogs.adapters.places import age_restricted
from cogs.adapters.redrawing import FILES_REFUSED, redraw, redraw_incident, redraw_with
from cogs.cards.card import GREEN, RED, Card, notice, tagged
from cogs.cards.evidence import CardEvidence
from cogs.cards.incident import incident_card, is_card_of_incident
from cogs.cards.review import appeal_alert, is_card_of, moved_card, review_card
from cogs.cards.text import listed
from cogs.cards.unscanned import NOTICE_TAG, gaps_notice
from cogs.framework.answers import NO_PINGS

NOTICE_OPEN_FOR = 600
CLOCK_SKEW = 10
NO_CLASSIFIER = (
    "No classifier is answering. The blocklist still applies, and the other uploads wait until one is back. "
    "`/scan status` tells why."
)
STORAGE_BACK = (
    "### Scanning is back\nThe bot could not write to its database for a while. "
    "What was posted meanwhile is scanned now."
)

Drawn = tuple[Card, list[discord.File]]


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
        def draw(evidence: Evidence | None, attach: bool) -> Drawn:
            shown, files = CardEvidence.of(evidence, attach=attach)
            return review_card(case, earlier, shown), files

        return await self._post_with(server, evidence, draw)

    async def post_incident(self, server: Server, incident: Incident, evidence: Evidence | None) -> MessageRef:
        def draw(evidence: Evidence | None, attach: bool) -> Drawn:
            shown, files = CardEvidence.of(evidence, attach=attach)
            card, listing = incident_card(incident, shown, attach=attach)
            return card, files + listing

        return await self._post_with(server, evidence, draw)

    async def update_card(self, card: MessageRef, case: Case, earlier: int) -> bool:
        return await self._update(card, lambda message: redraw(message, message.edit, case, earlier))

    async def update_incident(self, card: MessageRef, incident: Incident) -> bool:
        return await self._update(card, lambda message: redraw_incident(message, message.edit, incident))

    async def retire_card(self, old: MessageRef, new: MessageRef) -> None:
        with suppress(ChatUnavailable):  # the new card is the one that matters
            await self._update(old, lambda message: redraw_with(message, message.edit, partial(moved_card, new)))

    async def find_card(self, server: Server, case: Case, since: float) -> MessageRef | None:
        return await self._find(server, since, lambda message: is_card_of(message, case))

    async def find_incident(self, server: Server, incident: Incident, since: float) -> MessageRef | None:
        return await self._find(server, since, lambda message: is_card_of_incident(message, incident))

    async def announce_appeal(self, server: Server, case: Case, card: MessageRef) -> None:
        with _refusals():
            await self._send(server, appeal_alert(case, card), [], nonce=f"a{case.number % 10}{case.ref.message_id}")

    async def tell_storage_trouble(self, server: Server) -> MessageRef:
        with _refusals():
            alert = await self._channel(server).send(
                view=notice(f"### Uploads are not scanned right now\n{TROUBLE}", RED)
            )
        return MessageRef(server.guild_id, alert.channel.id, alert.id)

    async def tell_storage_back(self, alert: MessageRef) -> None:
        message = self._client.get_partial_messageable(alert.channel_id).get_partial_message(alert.message_id)
        with _refusals():
            await message.edit(view=notice(STORAGE_BACK, GREEN), allowed_mentions=NO_PINGS)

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

    async def _post_with(
        self, server: Server, evidence: Evidence | None, draw: Callable[[Evidence | None, bool], Drawn]
    ) -> MessageRef:
        channel = self._channel(server)
        if evidence and evidence.clear and not age_restricted(channel):
            evidence = dataclasses.replace(evidence, preview=None)
        posted = await _with_files_if_allowed(channel, lambda attach: self._send(server, *draw(evidence, attach)))
        return MessageRef(server.guild_id, channel.id, posted)

    async def _send(self, server: Server, card: Card, files: list[discord.File], nonce: str | None = None) -> int:
        """The one place where anyone is pinged. The mention goes when the card is next drawn."""
        mentions = NO_PINGS
        if server.ping_role_id:
            card.add_item(ui.TextDisplay(f"<@&{server.ping_role_id}>"))
            mentions = NO_PINGS.merge(discord.AllowedMentions(roles=[discord.Object(server.ping_role_id)]))
        send = partial(self._channel(server).send, view=card, files=files, allowed_mentions=mentions)
        return (await (send(nonce=nonce) if nonce else send())).id

    async def _update(self, card: MessageRef, change: Callable[[discord.Message], Awaitable[None]]) -> bool:
        channel = self._client.get_channel(card.channel_id)
        if not isinstance(channel, discord.TextChannel) or lacking_to_read(channel):
            return False
        with _refusals(), suppress(discord.NotFound):
            await change(await channel.fetch_message(card.message_id))
            return True
        return False

    async def _find(self, server: Server, since: float, wanted: Callable[[discord.Message], bool]) -> MessageRef | None:
        found = filter(wanted, await self._posts(server, since))
        return next((MessageRef(server.guild_id, message.channel.id, message.id) for message in found), None)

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
                if error.status not in FILES_REFUSED:
                    raise
        return await send(False)
