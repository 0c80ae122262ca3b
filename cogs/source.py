"""`/source`, the two search menus, and the controls on their results."""

import re
from dataclasses import replace

import discord
from discord import app_commands
from discord.app_commands import Choice

from bot.errors import PurrviewError
from bot.i18n import message
from bot.sources.bookmark import Bookmark
from bot.sources.links import MessageLink, read_link
from bot.sources.session import PLATFORMS, SearchExpired, SearchSession
from cogs.adapters.inputs import avatar_of, linked_message, pictures_of
from cogs.adapters.media import attached
from cogs.adapters.restriction import watch_restriction
from cogs.adapters.searches import Searches
from cogs.cards.sources import CONTROL
from cogs.framework.base import Cog, anywhere, chosen


class Source(Cog):
    """Reverse search of a file, a link, a message's pictures or an avatar."""

    async def cog_load(self) -> None:
        self._searches = Searches(self.services.search, self.throttle)
        self.add_menu("Reverse search this image", self.search_message)
        self.add_menu("Reverse search avatar", self.search_avatar)
        self.on_click(CONTROL, self.clicked)

    @app_commands.command(description="Find where a picture is from, and who made it")
    @app_commands.describe(
        image="A picture or a short video",
        url="A link to a picture, a post, a web page or a Discord message",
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
        """Search the one thing that was given."""
        given = [option for option in (image, url, member) if option is not None]
        if len(given) != 1:
            raise PurrviewError(message("Give one thing to search: an `image`, a `url` or a `member`."))
        link = read_link(url) if url is not None else None
        is_age_restricted = watch_restriction(interaction)
        await self._begin(interaction, private=private)

        session = SearchSession(interaction.user.id, media=(), private=private, site=PLATFORMS.get(platform or ""))
        if isinstance(link, MessageLink):
            linked = await linked_message(interaction, link)
            session = replace(session, media=pictures_of(linked), message=link, confidential=True)
        elif link:
            session = session.with_linked(await self.services.search.follow(link))
        elif image:
            session = replace(session, media=(attached(image),))
        elif member:
            session = replace(session, media=(avatar_of(member),), avatar_of=member.id)
        await self._searches.answer(interaction, session, is_age_restricted)

    @anywhere
    async def search_message(self, interaction: discord.Interaction, message: discord.Message) -> None:
        """Search a message's first picture, privately, and offer the others."""
        link = MessageLink(interaction.guild_id, message.channel.id, message.id)
        media = pictures_of(message)
        session = SearchSession(interaction.user.id, media, private=True, origin=message.jump_url, message=link)
        is_age_restricted = watch_restriction(interaction)
        await self._begin(interaction, private=True)
        await self._searches.answer(interaction, session, is_age_restricted)

    @anywhere
    async def search_avatar(self, interaction: discord.Interaction, user: discord.Member | discord.User) -> None:
        """Search a person's avatar, privately."""
        session = SearchSession(interaction.user.id, (avatar_of(user),), private=True, avatar_of=user.id)
        is_age_restricted = watch_restriction(interaction)
        await self._begin(interaction, private=True)
        await self._searches.answer(interaction, session, is_age_restricted)

    async def clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        """Answer any control of a result card."""
        searches = self._searches
        is_age_restricted = watch_restriction(interaction)
        kept = searches.kept(int(control["token"]))
        bookmark = Bookmark.read(control["bookmark"]) if control["bookmark"] else None
        only_turns_page = control["verb"] == "page" and kept
        if not only_turns_page:
            self.throttle.admit(interaction.user.id)

        match control["verb"]:
            case "share":
                await searches.share(interaction, kept, bookmark, is_age_restricted)
            case "page":
                session = await searches.resume(interaction, kept, bookmark)
                await searches.answer(interaction, replace(session, page=int(control["page"])), is_age_restricted)
            case "more":
                session = await searches.resume(interaction, kept, bookmark)
                widened = replace(session, everywhere=True, results=None, page=0)
                await searches.answer(interaction, widened, is_age_restricted, earlier=session.results)
            case "pick":
                session = await searches.resume_for_other_pictures(interaction, kept, bookmark)
                position = int(chosen(interaction)[0])
                if position >= len(session.media):  # the message has been edited
                    raise SearchExpired
                await searches.answer(interaction, session.with_picture(position), is_age_restricted)
            case "all":
                session = await searches.resume_for_other_pictures(interaction, kept, bookmark)
                await searches.answer_for_album(interaction, session, is_age_restricted)

    async def _begin(self, interaction: discord.Interaction, *, private: bool) -> None:
        self.throttle.admit(interaction.user.id)
        await interaction.response.defer(ephemeral=private)
