"""`/help` and `/privacy`."""

import re

import discord
from discord import app_commands

from bot.wording import counted
from cogs.cards.about import ERASE, help_card, privacy_card
from cogs.cards.card import GREEN, notice
from cogs.cards.scan import leaving_the_host
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, anywhere


class About(Cog):
    async def cog_load(self) -> None:
        self.on_click(ERASE, self.erase)

    @app_commands.command(description="What Purrview does, and how to use it")
    @anywhere
    async def help(self, interaction: discord.Interaction) -> None:
        await reply_privately(interaction, help_card())

    @app_commands.command(description="See what is kept about you, and erase it")
    @anywhere
    async def privacy(self, interaction: discord.Interaction) -> None:
        judge, server = self.services.judge, self.store.servers.get(interaction.guild_id or 0)
        scanning_here = leaving_the_host(server, judge) if self.moderation.watching(server.guild_id) else None
        engines = [engine.name for engine in self.services.search.engines]
        await reply_privately(interaction, privacy_card(engines, judge.sends_pictures_to, scanning_here))

    async def erase(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        await interaction.response.defer()
        erased = await self.store.retention.erase_person(interaction.user.id)
        told = f"Erased {counted(erased, 'record')}." if erased else "The bot has no records of you."
        await show(interaction, notice(told, GREEN))
