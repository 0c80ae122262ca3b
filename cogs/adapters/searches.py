"""Running a search behind its card, and taking it up again when one of its controls is used."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import discord

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.net.errors import Gone
from bot.net.retry import CONNECTION_ERRORS
from bot.sources.audience import showing
from bot.sources.bookmark import Bookmark
from bot.sources.inquiry import Forgotten, Inquiries, Inquiry
from bot.sources.links import ExpiredLink, is_attachment
from bot.sources.search import Query, Search, SearchResults
from cogs.adapters.bookmarks import can_reopen, reopened
from cogs.adapters.inputs import linked_message
from cogs.adapters.restriction import Restricted
from cogs.cards.sources import listing_on, results_card, unusable_card, waiting_card
from cogs.framework.answers import NO_PINGS, show

SAY_WAITING_AFTER = 2


class Searches:
    def __init__(self, search: Search) -> None:
        self._search, self._inquiries = search, Inquiries()

    def kept(self, token: int) -> Inquiry | None:
        return self._inquiries.get(token)

    async def resume(
        self, interaction: discord.Interaction, kept: Inquiry | None, bookmark: Bookmark | None, *, picking: bool
    ) -> Inquiry:
        """The search behind a card. Anyone but its owner gets a copy, so that nobody's card changes under them."""
        owner_id = kept.owner_id if kept else _owner_of_card(interaction)
        own = interaction.user.id == owner_id
        if picking and not own:
            raise PurrviewError("Only the person who searched can pick another picture of that message.")
        acknowledge = partial(interaction.response.defer, thinking=not own, ephemeral=not own)
        if kept:
            await acknowledge()
            inquiry = kept
            if picking and kept.confidential and kept.message:
                await linked_message(interaction, kept.message)  # they may have lost their access since
        elif (card := interaction.message) and bookmark and can_reopen(card, bookmark):
            await acknowledge()
            inquiry = await reopened(interaction, card, bookmark, owner_id)
        else:
            raise Forgotten
        return inquiry if own else inquiry.copy_for(interaction.user.id)

    async def share(
        self, interaction: discord.Interaction, kept: Inquiry | None, bookmark: Bookmark | None, restricted: Restricted
    ) -> None:
        _require_right_to_post(interaction)
        if kept:
            await interaction.response.defer(thinking=True)
            await self.answer(interaction, kept.shared_by(interaction.user.id), restricted)
        elif interaction.message and (restricted() or (bookmark and not bookmark.age_restricted)):
            await interaction.response.send_message(view=listing_on(interaction.message), allowed_mentions=NO_PINGS)
        else:
            raise Forgotten

    async def answer(
        self,
        interaction: discord.Interaction,
        inquiry: Inquiry,
        restricted: Restricted,
        earlier: SearchResults | None = None,
    ) -> None:
        """The one way by which results reach a card."""
        search = self._search
        try:
            inquiry = replace(inquiry, query=(query := inquiry.query or await self._fetch(inquiry.picture)))
        except PurrviewError as error:
            if len(inquiry.media) == 1:
                raise
            self._inquiries.keep(interaction.id, inquiry)
            await show(interaction, unusable_card(inquiry, str(error), interaction.id))
            return

        async def draw(found: SearchResults) -> None:
            allowed = await showing(search, inquiry, found, restricted)
            self._inquiries.keep(interaction.id, replace(inquiry, results=found))
            await show(interaction, results_card(inquiry, allowed.results, interaction.id, allowed))

        async def meanwhile(found: SearchResults) -> None:
            with suppress(discord.HTTPException, *CONNECTION_ERRORS):
                await (draw(found) if found.matches else show(interaction, waiting_card(found.awaited)))

        await draw(
            inquiry.results
            or await search.find(
                query,
                everywhere=inquiry.everywhere,
                site=inquiry.site,
                earlier=earlier.matches if earlier else (),
                meanwhile=meanwhile,
                every=SAY_WAITING_AFTER,
            )
        )

    async def _fetch(self, media: Media) -> Query:
        try:
            return await self._search.fetch(media)
        except Gone as error:
            if is_attachment(media.url):
                raise ExpiredLink from error
            raise


def _owner_of_card(interaction: discord.Interaction) -> int:
    """Whoever's command or button posted it."""
    card = interaction.message
    if card and card.flags.ephemeral:
        return interaction.user.id
    return card.interaction_metadata.user.id if card and card.interaction_metadata else 0


def _require_right_to_post(interaction: discord.Interaction) -> None:
    """Share must not let a person post where they could not themselves."""
    held = interaction.permissions
    allowed = held.send_messages_in_threads if isinstance(interaction.channel, discord.Thread) else held.send_messages
    if interaction.guild_id and not allowed:
        raise PurrviewError("You cannot send messages in this channel, so the result cannot be shared here.")
