"""Running a search behind its card, and taking it up again when one of its controls is used."""

from contextlib import suppress
from dataclasses import replace

import discord

from bot.errors import PurrviewError
from bot.i18n import message
from bot.imaging.loader import Media
from bot.net.errors import Gone
from bot.net.retry import CONNECTION_ERRORS
from bot.sources.audience import IsAgeRestricted, visible_album, visible_results
from bot.sources.bookmark import Bookmark
from bot.sources.links import ExpiredLink, is_attachment
from bot.sources.search import Query, Search, SearchResults
from bot.sources.session import SearchExpired, SearchSession, SearchSessions
from cogs.adapters.bookmarks import can_reopen, reopen
from cogs.adapters.inputs import linked_message, may_send_messages
from cogs.cards.sources import album_card, listing_on, results_card, unusable_card, waiting_card
from cogs.framework.answers import NO_PINGS, Throttle, show
from cogs.framework.languages import language_of

WAITING_NOTICE_SECONDS = 2


class Searches:
    """Draws the cards of people's searches, and keeps the sessions behind them."""

    def __init__(self, search: Search, throttle: Throttle) -> None:
        self._search = search
        self._throttle = throttle
        self._sessions = SearchSessions()
        self._people_searching_all: set[int] = set()

    def kept(self, token: int) -> SearchSession | None:
        """The session behind a card, if it is still in memory."""
        return self._sessions.get(token)

    async def resume(
        self, interaction: discord.Interaction, kept: SearchSession | None, bookmark: Bookmark | None
    ) -> SearchSession:
        """The session behind a card. Anyone but its owner gets a copy, so that nobody's card changes under them."""
        owner_id = _owner_of_card(interaction, kept)
        is_bystander = interaction.user.id != owner_id
        card = interaction.message
        if kept:
            await interaction.response.defer(thinking=is_bystander, ephemeral=is_bystander)
            session = kept
        elif card and bookmark and can_reopen(card, bookmark):
            await interaction.response.defer(thinking=is_bystander, ephemeral=is_bystander)
            session = await reopen(self._search, interaction, card, bookmark, owner_id)
        else:
            raise SearchExpired
        return session.copy_for(interaction.user.id) if is_bystander else session

    async def resume_for_other_pictures(
        self, interaction: discord.Interaction, kept: SearchSession | None, bookmark: Bookmark | None
    ) -> SearchSession:
        """Like `resume`, but only for the session's owner, and only while they may still see the pictures."""
        if interaction.user.id != _owner_of_card(interaction, kept):
            raise PurrviewError(message("Only the person who searched can search the other pictures."))
        session = await self.resume(interaction, kept, bookmark)
        if kept and kept.confidential and kept.message:
            await linked_message(interaction, kept.message)
        return session

    async def share(
        self,
        interaction: discord.Interaction,
        kept: SearchSession | None,
        bookmark: Bookmark | None,
        is_age_restricted: IsAgeRestricted,
    ) -> None:
        """Post a private card's results in the channel."""
        if not may_send_messages(interaction):
            raise PurrviewError(
                message("You cannot send messages in this channel, so the result cannot be shared here.")
            )
        if kept:
            await interaction.response.defer(thinking=True)
            shared = kept.shared_by(interaction.user.id)
            if shared.album:
                await self._draw_album(interaction, shared, is_age_restricted)
            else:
                await self.answer(interaction, shared, is_age_restricted)
            return

        was_gated = bookmark and not bookmark.age_restricted
        if not interaction.message or not (was_gated or is_age_restricted()):
            raise SearchExpired
        await interaction.response.send_message(view=listing_on(interaction.message), allowed_mentions=NO_PINGS)

    async def answer(
        self,
        interaction: discord.Interaction,
        session: SearchSession,
        is_age_restricted: IsAgeRestricted,
        earlier: SearchResults | None = None,
    ) -> None:
        """Search the session's picture, unless that has been done, and draw its card."""
        language = language_of(interaction)
        try:
            query = session.query or await self._fetch(session.picture)
        except PurrviewError as error:
            if len(session.media) == 1:
                raise
            self._sessions.keep(interaction.id, session)
            await show(interaction, unusable_card(session, error.message, interaction.id, language))
            return

        async def draw(found: SearchResults) -> None:
            visible = await visible_results(self._search, session, found, is_age_restricted)
            self._sessions.keep(interaction.id, replace(session, query=query, results=found))
            await show(interaction, results_card(session, visible.results, interaction.id, visible, language))

        async def draw_progress(so_far: SearchResults) -> None:
            with suppress(discord.HTTPException, *CONNECTION_ERRORS):
                if so_far.matches:
                    await draw(so_far)
                else:
                    await show(interaction, waiting_card(so_far.awaited, language))

        results = session.results
        if results is None:
            results = await self._search.find(
                query,
                everywhere=session.everywhere,
                site=session.site,
                earlier=earlier.matches if earlier else (),
                meanwhile=draw_progress,
                every=WAITING_NOTICE_SECONDS,
            )
        await draw(results)

    async def answer_for_album(
        self, interaction: discord.Interaction, session: SearchSession, is_age_restricted: IsAgeRestricted
    ) -> None:
        """Search each picture in turn, as fast as the person's rate limit allows, and redraw the card after each."""
        user_id = interaction.user.id
        if user_id in self._people_searching_all:
            raise PurrviewError(message("The bot is still searching an album for you. Wait until that is done."))
        self._people_searching_all.add(user_id)
        try:
            session = replace(session, album=())
            is_first_search = True  # which the click itself has been counted for
            for position, media in enumerate(session.album_media):
                if position == session.position and session.results:
                    results = session.results
                else:
                    if not is_first_search:
                        await self._throttle.wait_turn(user_id)
                    is_first_search = False
                    results = await self._results_of(media, session.site)
                session = replace(session, album=(*session.album, results))
                await self._draw_album(interaction, session, is_age_restricted)
        finally:
            self._people_searching_all.discard(user_id)

    async def _draw_album(
        self, interaction: discord.Interaction, session: SearchSession, is_age_restricted: IsAgeRestricted
    ) -> None:
        visible = await visible_album(self._search, session, is_age_restricted)
        self._sessions.keep(interaction.id, session)
        await show(interaction, album_card(session, visible, interaction.id, language_of(interaction)))

    async def _results_of(self, media: Media, site: str | None) -> SearchResults:
        """One picture's results. If it cannot be read, they say why, and the other pictures are still searched."""
        try:
            query = await self._fetch(media)
        except PurrviewError as error:
            return SearchResults(matches=(), answered=(), failures=(error.message,), more=False)
        return await self._search.find(query, site=site)

    async def _fetch(self, media: Media) -> Query:
        try:
            return await self._search.fetch(media)
        except Gone as error:
            if is_attachment(media.url):
                raise ExpiredLink from error
            raise


def _owner_of_card(interaction: discord.Interaction, kept: SearchSession | None) -> int:
    """The ID of the person whose command or button posted the card."""
    if kept:
        return kept.owner_id
    card = interaction.message
    if card and card.flags.ephemeral:
        return interaction.user.id
    if card and card.interaction_metadata:
        return card.interaction_metadata.user.id
    return 0
