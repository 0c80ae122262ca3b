"""`/neko`."""

import re

import discord
from discord import app_commands
from discord.app_commands import Choice, Range

from bot.gallery import PictureRequest
from cogs.cards.neko import ANOTHER, pictures_card, request_on
from cogs.framework.answers import show
from cogs.framework.base import Cog, anywhere


class Neko(Cog):
    async def cog_load(self) -> None:
        self.on_click(ANOTHER, self.another)

    @app_commands.command(description="Show anime art, with credit to the artist")
    @app_commands.describe(
        category="What to show; any other word is searched as a tag",
        tags="Tags that it must have, with commas between",
        exclude="Tags that it must not have",
        count="How many pictures",
        image_id="One picture, by the id on its card",
    )
    @app_commands.rename(image_id="id")
    @anywhere
    async def neko(
        self,
        interaction: discord.Interaction,
        category: Range[str, None, 100] = "random",
        tags: Range[str, None, 200] = "",
        exclude: Range[str, None, 200] = "",
        count: Range[int, 1, 10] = 1,
        image_id: Range[str, None, 100] | None = None,
    ) -> None:
        if image_id is None:
            await self._answer(interaction, PictureRequest.typed(category, tags, exclude, count))
            return
        self.throttle.admit(interaction.user.id)
        await interaction.response.defer()
        art = await self.services.gallery.by_id(image_id)
        await show(interaction, pictures_card([art], None))

    async def another(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        await self._answer(interaction, request_on(interaction.message, int(button["count"])))

    @neko.autocomplete("category")
    async def suggest_category(self, _: discord.Interaction, typed: str) -> list[Choice[str]]:
        return [Choice(name=name, value=name) for name in self.services.gallery.suggest_categories(typed)]

    @neko.autocomplete("tags")
    async def suggest_tags(self, _: discord.Interaction, typed: str) -> list[Choice[str]]:
        return [Choice(name=text, value=text) for text in await self.services.gallery.suggest_tags(typed)]

    @neko.autocomplete("exclude")
    async def suggest_exclusions(self, _: discord.Interaction, typed: str) -> list[Choice[str]]:
        suggestions = await self.services.gallery.suggest_tags(typed, excluding=True)
        return [Choice(name=text, value=text) for text in suggestions]

    async def _answer(self, interaction: discord.Interaction, request: PictureRequest) -> None:
        request.require_allowed()  # before deferring, so that the refusal is private
        self.throttle.admit(interaction.user.id)
        private = bool(interaction.message and interaction.message.flags.ephemeral)
        await interaction.response.defer(thinking=True, ephemeral=private)
        pictures = await self.services.gallery.pick(request, user_id=interaction.user.id)
        await show(interaction, pictures_card(pictures, request))
