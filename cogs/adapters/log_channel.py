"""Posting to a server's log channel, on moderation's behalf."""

import dataclasses
from collections.abc import Awaitable, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime

import discord
from discord import ui

from bot import clock
from bot.clients.application import INTENT_ADVICE
from bot.domain import Case, Gap, Incident, MessageRef, Server
from bot.i18n import Language, Listed, language_for, message
from bot.moderation.cases.storage_alerts import TROUBLE
from bot.moderation.ports import ChatUnavailable, Evidence, MessageRefused
from cogs.adapters.failures import outages
from cogs.adapters.permissions import lacking, lacking_to_read
from cogs.adapters.places import age_restricted
from cogs.adapters.redrawing import Drawn, may_be_for_its_files, redraw_incident, redraw_with
from cogs.cards.card import GREEN, RED, Card, notice, tagged
from cogs.cards.controls import card_key_on
from cogs.cards.evidence import CardEvidence
from cogs.cards.incident import incident_card, plain_card
from cogs.cards.review import appeal_alert, moved_card, refused_card_alert
from cogs.cards.unscanned import NOTICE_TAG, gaps_notice
from cogs.framework.answers import NO_PINGS

NOTICE_OPEN_SECONDS = 600  # in which more uploads that were not scanned are added to it
CLOCK_SKEW_SECONDS = 10
NO_CLASSIFIER = message(
    "No classifier is answering. The blocklist still applies, and the other uploads wait until one is back. "
    "`/scan status` tells why."
)


class LogChannel:
    """Moderation's `Log`, with all of its optional parts. It writes in the server's language."""

    def __init__(self, client: discord.Client) -> None:
        self._client = client

    def trouble(self, server: Server) -> str | None:
        channel = self._client.get_channel(server.log_channel_id or 0)
        if not isinstance(channel, discord.TextChannel):
            return message("The log channel is gone. Pick another with `/scan enable`.")
        missing = lacking(channel, "view_channel", "send_messages")
        if missing:
            return message("The bot lacks {permissions} in the log channel.", permissions=Listed(missing))
        return None

    async def post_incident(
        self, server: Server, incident: Incident, evidence: Evidence | None, *, plain: bool
    ) -> MessageRef:
        channel = self._channel(server)
        language = language_for(server.language)
        evidence = self._fit_to_show(evidence, channel)

        async def send(attach: bool) -> int:
            if plain:
                return await self._send(server, plain_card(incident, language))
            shown, files = CardEvidence.of(evidence, attach=attach, language=language)
            card, listing = incident_card(incident, shown, attach=attach, language=language)
            return await self._send(server, card, files + listing)

        return MessageRef(server.guild_id, channel.id, await _with_files_if_allowed(channel, send))

    async def update_incident(
        self, server: Server, card: MessageRef, incident: Incident, added: Evidence | None, *, plain: bool
    ) -> bool:
        language = language_for(server.language)

        async def change(posted: discord.Message) -> None:
            if plain:
                await posted.edit(view=plain_card(incident, language), attachments=[], allowed_mentions=NO_PINGS)
            else:
                await redraw_incident(posted, posted.edit, incident, language, self._fit_to_show(added, posted.channel))

        return await self._change(card, change)

    async def find_incident(self, server: Server, incident: Incident, since: float) -> MessageRef | None:
        for posted in await self._own_messages(server, since):
            if card_key_on(posted) == incident.key:
                return MessageRef(server.guild_id, posted.channel.id, posted.id)
        return None

    async def retire_card(self, server: Server, old: MessageRef, new: MessageRef) -> None:
        def draw(evidence: CardEvidence, _attach: bool) -> Drawn:
            return moved_card(new, evidence, language_for(server.language)), []

        with suppress(ChatUnavailable):  # the new card is the one that matters
            await self._change(old, lambda posted: redraw_with(posted, posted.edit, draw))

    async def announce_appeal(self, server: Server, case: Case, card: MessageRef) -> None:
        alert = appeal_alert(case, card, language_for(server.language))
        with _refusals():
            await self._send(server, alert, nonce=f"a{case.number % 10}{case.ref.message_id}")

    async def tell_card_refused(self, server: Server) -> None:
        with _refusals():
            await self._channel(server).send(view=refused_card_alert(language_for(server.language)))

    async def tell_outage(self, server: Server) -> None:
        cause = NO_CLASSIFIER if self._client.intents.message_content else INTENT_ADVICE
        with _refusals():
            await self._channel(server).send(view=_not_scanning_card(cause, language_for(server.language)))

    async def tell_storage_trouble(self, server: Server) -> MessageRef:
        with _refusals():
            alert = await self._channel(server).send(view=_not_scanning_card(TROUBLE, language_for(server.language)))
        return MessageRef(server.guild_id, alert.channel.id, alert.id)

    async def tell_storage_back(self, alert: MessageRef, server: Server) -> None:
        language = language_for(server.language)
        title = language.say("Scanning is back")
        text = language.say(
            "The bot could not write to its database for a while. What was posted meanwhile is scanned now."
        )
        posted = self._client.get_partial_messageable(alert.channel_id).get_partial_message(alert.message_id)
        with _refusals():
            await posted.edit(view=notice(f"### {title}\n{text}", GREEN), allowed_mentions=NO_PINGS)

    async def open_notice(self, server: Server, latest: int | None, since: float) -> int | None:
        if latest and clock.now() - discord.utils.snowflake_time(latest).timestamp() < NOTICE_OPEN_SECONDS:
            return latest
        for posted in await self._own_messages(server, since):
            if posted.id > (latest or 0) and tagged(posted, NOTICE_TAG):
                return posted.id
        return None

    async def show_notice(self, server: Server, notice_id: int | None, gaps: Sequence[Gap]) -> int:
        channel = self._channel(server)
        language = language_for(server.language)

        async def show(attach: bool) -> int:
            if notice_id:
                card, files = gaps_notice(gaps, attach=attach, language=language)
                with suppress(discord.NotFound):
                    await channel.get_partial_message(notice_id).edit(
                        view=card, attachments=files, allowed_mentions=NO_PINGS
                    )
                    return notice_id
            card, files = gaps_notice(gaps, attach=attach, language=language)
            posted = await channel.send(view=card, files=files)
            return posted.id

        return await _with_files_if_allowed(channel, show)

    # The next three are kept for programs that were written against release 0.1.

    async def post_card(self, server: Server, case: Case, earlier: int, evidence: Evidence | None) -> MessageRef:
        return await self.post_incident(server, Incident.of_one(case, earlier), evidence, plain=False)

    async def update_card(self, card: MessageRef, case: Case, earlier: int) -> bool:
        return await self.update_incident(
            Server(card.guild_id), card, Incident.of_one(case, earlier), None, plain=False
        )

    async def find_card(self, server: Server, case: Case, since: float) -> MessageRef | None:
        return await self.find_incident(server, Incident.of_one(case), since)

    def _fit_to_show(self, evidence: Evidence | None, channel: object) -> Evidence | None:
        """Leave out clear previews where they are not allowed, and a link to a channel that has been deleted."""
        if evidence is None:
            return None
        if evidence.earlier_card and self._client.get_channel(evidence.earlier_card.channel_id) is None:
            return None
        if evidence.clear and not age_restricted(channel):
            return dataclasses.replace(evidence, preview=None, previews=())
        return evidence

    async def _send(
        self, server: Server, card: Card, files: Sequence[discord.File] = (), nonce: str | None = None
    ) -> int:
        """The one place where anyone is pinged. The mention goes when the card is next drawn."""
        mentions = NO_PINGS
        if server.ping_role_id:
            card.add_item(ui.TextDisplay(f"<@&{server.ping_role_id}>"))
            mentions = NO_PINGS.merge(discord.AllowedMentions(roles=[discord.Object(server.ping_role_id)]))
        channel = self._channel(server)
        if nonce:
            posted = await channel.send(view=card, files=files, allowed_mentions=mentions, nonce=nonce)
        else:
            posted = await channel.send(view=card, files=files, allowed_mentions=mentions)
        return posted.id

    async def _change(self, card: MessageRef, change: Callable[[discord.Message], Awaitable[None]]) -> bool:
        """Returns whether the card is still there."""
        channel = self._client.get_channel(card.channel_id)
        if not isinstance(channel, discord.TextChannel) or lacking_to_read(channel):
            return False
        with _refusals(), suppress(discord.NotFound):
            await change(await channel.fetch_message(card.message_id))
            return True
        return False

    def _channel(self, server: Server) -> discord.TextChannel:
        channel = self._client.get_channel(server.log_channel_id or 0)
        if not isinstance(channel, discord.TextChannel):
            raise ChatUnavailable("the log channel is gone")
        return channel

    async def _own_messages(self, server: Server, since: float) -> list[discord.Message]:
        """The bot's first messages in the log channel from that time on."""
        channel = self._channel(server)
        if lacking(channel, "read_message_history"):
            return []
        after = datetime.fromtimestamp(since - CLOCK_SKEW_SECONDS, UTC)
        with _refusals():
            return [posted async for posted in channel.history(after=after) if posted.author.id == channel.guild.me.id]


def _not_scanning_card(cause: str, language: Language) -> Card:
    title = language.say("Uploads are not scanned right now")
    return notice(f"### {title}\n{language.render(cause)}", RED)


@contextmanager
def _refusals() -> Iterator[None]:
    """Whatever the log channel refuses stays in the database, for a later try."""
    try:
        with outages():
            yield
    except discord.HTTPException as error:
        cause = f"HTTP {error.status}, code {error.code}"
        if error.status in (400, 413):
            raise MessageRefused(cause) from error
        raise ChatUnavailable(cause) from error


async def _with_files_if_allowed(channel: discord.TextChannel, send: Callable[[bool], Awaitable[int]]) -> int:
    with _refusals():
        if not lacking(channel, "attach_files"):
            try:
                return await send(True)
            except discord.HTTPException as error:
                if not may_be_for_its_files(error):
                    raise
        return await send(False)
