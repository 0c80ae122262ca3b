"""`/neko`."""

import re
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from functools import partial

import discord
from discord import app_commands
from discord.app_commands import Choice, Range

from bot.clients.nekosia import Artwork
from bot.errors import PurrviewError
from bot.gallery import PictureRequest
from bot.i18n import message
from bot.imaging.loader import Media
from cogs.adapters.inputs import may_send_messages
from cogs.cards.card import GREY, Card, failure, notice
from cogs.cards.neko import ANOTHER, pictures_card, request_on
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, anywhere
from cogs.framework.languages import language_of


class Neko(Cog):
    """Anime art from Nekosia, with credit."""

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
        """Show the pictures that were asked for, or the one with that ID."""
        if image_id is None:
            await self._show_pictures(interaction, PictureRequest.typed(category, tags, exclude, count))
            return
        async with self._answering(interaction):
            art = await self.services.gallery.by_id(image_id, is_blocked=partial(self._is_blocked, interaction))
            await show(interaction, pictures_card([art], None, language_of(interaction)))

    async def another(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        """Repeat a card's request for whoever pressed its button."""
        if not _is_on_private_card(interaction) and not may_send_messages(interaction):
            raise PurrviewError(message("You cannot send messages in this channel, so the bot posts nothing for you."))
        request = request_on(interaction.message, int(button["count"]), button["request"])
        await self._show_pictures(interaction, request)

    @neko.autocomplete("category")
    async def suggest_category(self, _: discord.Interaction, typed: str) -> list[Choice[str]]:
        """Complete a category."""
        return _choices(self.services.gallery.suggest_categories(typed))

    @neko.autocomplete("tags")
    async def suggest_tags(self, _: discord.Interaction, typed: str) -> list[Choice[str]]:
        """Complete the last of the wanted tags."""
        return _choices(await self.services.gallery.suggest_tags(typed))

    @neko.autocomplete("exclude")
    async def suggest_exclusions(self, _: discord.Interaction, typed: str) -> list[Choice[str]]:
        """Complete the last of the excluded tags."""
        return _choices(await self.services.gallery.suggest_tags(typed, excluding=True))

    async def _show_pictures(self, interaction: discord.Interaction, request: PictureRequest) -> None:
        request.require_allowed()
        async with self._answering(interaction):
            is_blocked = partial(self._is_blocked, interaction)
            pictures = await self.services.gallery.pick(request, user_id=interaction.user.id, is_blocked=is_blocked)
            await show(interaction, pictures_card(pictures, request, language_of(interaction)))

    @asynccontextmanager
    async def _answering(self, interaction: discord.Interaction) -> AsyncIterator[None]:
        """Defer the answer. If the block fails, only the caller is told, and nothing stays in the channel."""
        self.throttle.admit(interaction.user.id)
        await interaction.response.defer(thinking=True, ephemeral=_is_on_private_card(interaction))
        try:
            yield
        except PurrviewError as error:
            card = failure(error.message, language=language_of(interaction))
            if _is_on_private_card(interaction):
                await show(interaction, card)
            else:
                await _replace_with_private(interaction, card)

    async def _is_blocked(self, interaction: discord.Interaction, art: Artwork) -> bool:
        if interaction.guild_id is None:
            return False
        checker = self.moderation.checker
        return bool(await checker.matching_entries(interaction.guild_id, Media(art.shown), via=self.services.nekosia))


async def _replace_with_private(interaction: discord.Interaction, card: Card) -> None:
    """Delete an answer that was deferred in public, which cannot be made private, and send `card` in its place."""
    # While the answer still says "thinking", Discord may put a follow-up into it, for everyone to see.
    await show(interaction, notice("…", GREY))
    await reply_privately(interaction, card)
    with suppress(discord.NotFound):
        await interaction.delete_original_response()


def _is_on_private_card(interaction: discord.Interaction) -> bool:
    return bool(interaction.message and interaction.message.flags.ephemeral)


def _choices(texts: Iterable[str]) -> list[Choice[str]]:
    return [Choice(name=text, value=text) for text in texts]
