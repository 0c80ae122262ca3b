"""`/source`, the two search menus, and the buttons on their results."""

import re
from dataclasses import replace

import discord
from discord import app_commands
from discord.app_commands import Choice

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.sources.bookmark import Bookmark
from bot.sources.inquiry import PLATFORMS, Forgotten, Inquiry
from bot.sources.links import MessageLink, read_link
from cogs.adapters.inputs import avatar_of, linked_message, pictures_of
from cogs.adapters.media import attached
from cogs.adapters.restriction import watch_restriction
from cogs.adapters.searches import Searches
from cogs.cards.sources import CONTROL
from cogs.framework.base import Cog, anywhere, chosen


class Source(Cog):
    async def cog_load(self) -> None:
        self._searches = Searches(self.services.search)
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
        await self._searches.answer(interaction, inquiry, restricted)

    @anywhere
    async def search_message(self, interaction: discord.Interaction, message: discord.Message) -> None:
        link = MessageLink(interaction.guild_id, message.channel.id, message.id)
        inquiry = Inquiry(interaction.user.id, pictures_of(message), True, origin=message.jump_url, message=link)
        restricted = watch_restriction(interaction)
        await self._begin(interaction, private=True)
        await self._searches.answer(interaction, inquiry, restricted)

    @anywhere
    async def search_avatar(self, interaction: discord.Interaction, user: discord.Member | discord.User) -> None:
        inquiry = Inquiry(interaction.user.id, (avatar_of(user),), private=True, avatar_of=user.id)
        restricted = watch_restriction(interaction)
        await self._begin(interaction, private=True)
        await self._searches.answer(interaction, inquiry, restricted)

    async def clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        verb, restricted = control["verb"], watch_restriction(interaction)
        kept = self._searches.kept(int(control["token"]))
        bookmark = Bookmark.read(control["bookmark"]) if control["bookmark"] else None
        if verb != "page" or not kept:
            self.throttle.admit(interaction.user.id)
        if verb == "share":
            await self._searches.share(interaction, kept, bookmark, restricted)
            return
        inquiry = await self._searches.resume(interaction, kept, bookmark, picking=verb == "pick")
        earlier = inquiry.results
        match verb:
            case "page":
                inquiry = replace(inquiry, page=int(control["page"]))
            case "more":
                inquiry = replace(inquiry, everywhere=True, results=None, page=0)
            case _:
                if (position := int(chosen(interaction)[0])) >= len(inquiry.media):  # the message was edited
                    raise Forgotten
                inquiry = replace(inquiry, position=position, everywhere=False, query=None, results=None, page=0)
                earlier = None
        await self._searches.answer(interaction, inquiry, restricted, earlier)

    async def _begin(self, interaction: discord.Interaction, private: bool) -> None:
        self.throttle.admit(interaction.user.id)
        await interaction.response.defer(ephemeral=private)
