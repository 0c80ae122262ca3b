"""`/source`, the two search menus, and the buttons on their results."""

import asyncio
import re
from contextlib import suppress
from dataclasses import replace

import discord
from discord import app_commands
from discord.app_commands import Choice

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.net.errors import Gone
from bot.sources.inquiry import Inquiries, Inquiry
from bot.sources.links import ExpiredLink, MessageLink, is_attachment, read_link
from bot.sources.search import Query, SearchResults
from cogs.adapters.inputs import avatar_of, linked_message, pictures_of
from cogs.adapters.media import attached
from cogs.adapters.places import age_restricted
from cogs.cards.sources import CONTROL, results_card, unusable_card, waiting_card
from cogs.framework.answers import show
from cogs.framework.base import Cog, anywhere, chosen

SAY_WAITING_AFTER = 2
PLATFORMS = {
    "e621": "e621",
    "furAffinity": "Fur Affinity",
    "weasyl": "Weasyl",
    "inkbunny": "Inkbunny",
    "bluesky": "Bluesky",
    "twitter": "Twitter",
    "furryNetwork": "Furry Network",
    "deviantArt": "DeviantArt",
    "pixiv": "Pixiv",
    "danbooru": "Danbooru",
    "aniList": "AniList",
}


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
        await self._begin(interaction, private)
        if isinstance(link, MessageLink):
            message = await linked_message(interaction, link)
            inquiry = replace(inquiry, media=pictures_of(message), confidential=not private)
        elif link:
            inquiry = replace(inquiry, media=(Media(link.url, spoiler=link.spoiler),))
        elif image:
            inquiry = replace(inquiry, media=(attached(image),))
        elif member:
            inquiry = replace(inquiry, media=(avatar_of(member),))
        await self._answer(interaction, inquiry)

    @anywhere
    async def search_message(self, interaction: discord.Interaction, message: discord.Message) -> None:
        inquiry = Inquiry(interaction.user.id, pictures_of(message), private=True, origin=message.jump_url)
        await self._begin(interaction, private=True)
        await self._answer(interaction, inquiry)

    @anywhere
    async def search_avatar(self, interaction: discord.Interaction, user: discord.Member | discord.User) -> None:
        inquiry = Inquiry(interaction.user.id, (avatar_of(user),), private=True)
        await self._begin(interaction, private=True)
        await self._answer(interaction, inquiry)

    async def clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        inquiry = self._inquiries.recall(int(control["token"]))
        if control["verb"] != "page":
            self.throttle.admit(interaction.user.id)
        if control["verb"] == "share":
            _require_voice(interaction)
            await interaction.response.defer(thinking=True)
            await self._answer(interaction, replace(inquiry, private=False, media=(inquiry.picture,), position=0))
            return
        if interaction.user.id == inquiry.owner_id:
            await interaction.response.defer()
        elif inquiry.confidential and control["verb"] == "pick":
            raise PurrviewError("Only the person who searched can pick another picture of that message.")
        else:  # a copy of their own, so that nobody's card changes under them
            await interaction.response.defer(thinking=True, ephemeral=True)
            inquiry = replace(inquiry, owner_id=interaction.user.id, private=True)
        match control["verb"]:
            case "page":
                inquiry = replace(inquiry, page=int(control["page"]))
            case "more":
                inquiry = replace(inquiry, everywhere=True, findings=None, page=0)
            case _:
                position = int(chosen(interaction)[0])
                inquiry = replace(inquiry, position=position, everywhere=False, query=None, findings=None, page=0)
        await self._answer(interaction, inquiry)

    async def _begin(self, interaction: discord.Interaction, private: bool) -> None:
        self.throttle.admit(interaction.user.id)
        await interaction.response.defer(ephemeral=private)

    async def _answer(self, interaction: discord.Interaction, inquiry: Inquiry) -> None:
        try:
            query = inquiry.query or await self._fetch(inquiry.picture)
        except PurrviewError as error:
            if len(inquiry.media) == 1:
                raise
            card = unusable_card(inquiry, str(error), interaction.id)
        else:
            findings = inquiry.findings or await self._find(interaction, inquiry, query)
            inquiry = replace(inquiry, query=query, findings=findings)
            shown = await self.services.search.gated(findings, age_restricted=age_restricted(interaction.channel))
            card = results_card(inquiry, shown, interaction.id)
        self._inquiries.keep(interaction.id, inquiry)
        await show(interaction, card)

    async def _fetch(self, media: Media) -> Query:
        try:
            return await self.services.search.fetch(media)
        except Gone as error:
            if is_attachment(media.url):
                raise ExpiredLink from error
            raise

    async def _find(self, interaction: discord.Interaction, inquiry: Inquiry, query: Query) -> SearchResults:
        """Search, and say who is being waited for when that takes a while."""
        search = self.services.search
        finding = asyncio.ensure_future(search.find(query, everywhere=inquiry.everywhere, site=inquiry.site))
        said: list[str] = []
        try:
            while not (await asyncio.wait([finding], timeout=SAY_WAITING_AFTER))[0]:
                if (awaited := search.awaited(query)) and awaited != said:
                    with suppress(discord.HTTPException):
                        await show(interaction, waiting_card(said := awaited))
            return finding.result()
        finally:
            finding.cancel()


def _require_voice(interaction: discord.Interaction) -> None:
    """Share must not let a person post where they could not themselves."""
    held = interaction.permissions
    allowed = held.send_messages_in_threads if isinstance(interaction.channel, discord.Thread) else held.send_messages
    if interaction.guild_id and not allowed:
        raise PurrviewError("You cannot send messages in this channel, so the result cannot be shared here.")
