"""`/source`, the two search menus, and the buttons on their results."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

import discord
from discord import app_commands
from discord.app_commands import Choice

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.net.errors import Gone
from bot.net.retry import CONNECTION_ERRORS
from bot.sources.audience import showing
from bot.sources.bookmark import Bookmark
from bot.sources.inquiry import PLATFORMS, Forgotten, Inquiries, Inquiry
from bot.sources.links import ExpiredLink, MessageLink, is_attachment, read_link
from bot.sources.search import Query, SearchResults
from cogs.adapters.bookmarks import can_reopen, reopened
from cogs.adapters.inputs import avatar_of, linked_message, pictures_of
from cogs.adapters.media import attached
from cogs.adapters.restriction import Restricted, watch_restriction
from cogs.cards.sources import CONTROL, listing_on, results_card, unusable_card, waiting_card
from cogs.framework.answers import NO_PINGS, show
from cogs.framework.base import Cog, anywhere, chosen

SAY_WAITING_AFTER = 2


class Source(Cog):
    async def cog_load(self) -> None:
        self._inquiries = Inquiries()
        self.add_menu("Reverse search this image", self.search_message)
        self.add_menu("Reverse search avatar", self.search_avatar)
        self.on_click(CONTROL, self.clicked)

    @app_commands.command(description="Find where a picture is from, and who made it")
    @app_commands.describe(
        image="A picture or a short video",
        url="A link to a picture, or to a Discord message",
        member="Whose avatar to search",
        platform="Show matches from this site only",
        private="Show the answer to you alone",
    )
    @app_commands.choices(platform=[Choice(name=name, value=value) for value, name in PLATFORMS.items()])
    @anywhere
    async def source(
        self,
        interaction: discord.Interaction,
        image: discord.Attachment | None = None,
        url: app_commands.Range[str, None, 2000] | None = None,
        member: discord.User | None = None,
        platform: str | None = None,
        private: bool = False,
    ) -> None:
        if sum(option is not None for option in (image, url, member)) != 1:
            raise PurrviewError("Give one thing to search: an image, a url or a member.")
        link = read_link(url) if url is not None else None
        inquiry = Inquiry(interaction.user.id, (), private, PLATFORMS.get(platform or ""))
        restricted = watch_restriction(interaction)
        await self._begin(interaction, private)
        if isinstance(link, MessageLink):
            message = await linked_message(interaction, link)
            inquiry = replace(inquiry, media=pictures_of(message), message=link, confidential=True)
        elif link:
            inquiry = replace(inquiry, media=(Media(link.url, spoiler=link.spoiler),))
        elif image:
            inquiry = replace(inquiry, media=(attached(image),))
        elif member:
            inquiry = replace(inquiry, media=(avatar_of(member),), avatar_of=member.id)
        await self._answer(interaction, inquiry, restricted)

    @anywhere
    async def search_message(self, interaction: discord.Interaction, message: discord.Message) -> None:
        link = MessageLink(interaction.guild_id, message.channel.id, message.id)
        inquiry = Inquiry(interaction.user.id, pictures_of(message), True, origin=message.jump_url, message=link)
        restricted = watch_restriction(interaction)
        await self._begin(interaction, private=True)
        await self._answer(interaction, inquiry, restricted)

    @anywhere
    async def search_avatar(self, interaction: discord.Interaction, user: discord.Member | discord.User) -> None:
        inquiry = Inquiry(interaction.user.id, (avatar_of(user),), private=True, avatar_of=user.id)
        restricted = watch_restriction(interaction)
        await self._begin(interaction, private=True)
        await self._answer(interaction, inquiry, restricted)

    async def clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        verb, restricted = control["verb"], watch_restriction(interaction)
        kept = self._inquiries.get(int(control["token"]))
        bookmark = Bookmark.read(control["bookmark"]) if control["bookmark"] else None
        if verb != "page" or not kept:
            self.throttle.admit(interaction.user.id)
        if verb == "share":
            await self._share(interaction, kept, bookmark, restricted)
            return
        inquiry = await self._resume(interaction, kept, bookmark, picking=verb == "pick")
        earlier = inquiry.findings
        match verb:
            case "page":
                inquiry = replace(inquiry, page=int(control["page"]))
            case "more":
                inquiry = replace(inquiry, everywhere=True, findings=None, page=0)
            case _:
                if (position := int(chosen(interaction)[0])) >= len(inquiry.media):  # the message was edited
                    raise Forgotten
                inquiry = replace(inquiry, position=position, everywhere=False, query=None, findings=None, page=0)
                earlier = None
        await self._answer(interaction, inquiry, restricted, earlier)

    async def _begin(self, interaction: discord.Interaction, private: bool) -> None:
        self.throttle.admit(interaction.user.id)
        await interaction.response.defer(ephemeral=private)

    async def _resume(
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

    async def _share(
        self, interaction: discord.Interaction, kept: Inquiry | None, bookmark: Bookmark | None, restricted: Restricted
    ) -> None:
        _require_voice(interaction)
        if kept:
            await interaction.response.defer(thinking=True)
            await self._answer(interaction, kept.shared_by(interaction.user.id), restricted)
        elif interaction.message and (restricted() or (bookmark and not bookmark.age_restricted)):
            await interaction.response.send_message(view=listing_on(interaction.message), allowed_mentions=NO_PINGS)
        else:
            raise Forgotten

    async def _answer(
        self,
        interaction: discord.Interaction,
        inquiry: Inquiry,
        restricted: Restricted,
        earlier: SearchResults | None = None,
    ) -> None:
        """The one way by which results reach a card."""
        search = self.services.search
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
            self._inquiries.keep(interaction.id, replace(inquiry, findings=found))
            await show(interaction, results_card(inquiry, allowed.results, interaction.id, allowed))

        async def meanwhile(found: SearchResults) -> None:
            with suppress(discord.HTTPException, *CONNECTION_ERRORS):
                await (draw(found) if found.matches else show(interaction, waiting_card(found.awaited)))

        await draw(
            inquiry.findings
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
            return await self.services.search.fetch(media)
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


def _require_voice(interaction: discord.Interaction) -> None:
    """Share must not let a person post where they could not themselves."""
    held = interaction.permissions
    allowed = held.send_messages_in_threads if isinstance(interaction.channel, discord.Thread) else held.send_messages
    if interaction.guild_id and not allowed:
        raise PurrviewError("You cannot send messages in this channel, so the result cannot be shared here.")
