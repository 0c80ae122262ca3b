"""What any member can do about moderation: `/appeal`, and reporting a picture."""

import asyncio
import re
from contextlib import suppress

import discord
from discord import app_commands

from cogs.adapters.inputs import upload_in
from cogs.cards.card import GREEN, notice
from cogs.cards.notices import APPEAL, appeal_form, removals_card
from cogs.framework.answers import show
from cogs.framework.base import Cog, guild_of, typed

CHECK_WITHIN = 1.5  # a form cannot follow a defer, and Discord waits three seconds


class Members(Cog):
    async def cog_load(self) -> None:
        self.add_menu("Report this image", self.report)
        self.on_click(APPEAL, self.open_form)
        self.on_submit(APPEAL, self.submitted)

    @app_commands.command(description="List your removed posts in this server, and appeal one")
    async def appeal(self, interaction: discord.Interaction) -> None:
        guild = guild_of(interaction)
        await interaction.response.defer(ephemeral=True)
        await show(interaction, removals_card(await self.moderation.appeals.removals(guild.id, interaction.user.id)))

    async def open_form(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        with suppress(TimeoutError):  # it is checked again when the form comes back
            async with asyncio.timeout(CHECK_WITHIN):
                await self.moderation.appeals.appealable(*_case_of(button), interaction.user.id)
        await interaction.response.send_modal(appeal_form(button[0]))

    async def submitted(self, interaction: discord.Interaction, form: re.Match[str]) -> None:
        await interaction.response.defer(thinking=True, ephemeral=True)
        await self.moderation.appeals.make(*_case_of(form), interaction.user.id, typed(interaction))
        sent = "Your appeal has gone to the moderators. The answer comes by DM, and shows in `/appeal`."
        await show(interaction, notice(sent, GREEN))

    async def report(self, interaction: discord.Interaction, message: discord.Message) -> None:
        guild_of(interaction)
        upload = upload_in(message)
        await interaction.response.defer(ephemeral=True)
        await self.moderation.member_reports.report(upload, interaction.user.id)
        await show(interaction, notice("Thank you. The moderators will look at it. Only they see your name.", GREEN))


def _case_of(control: re.Match[str]) -> tuple[int, int, int]:
    return int(control["guild"]), int(control["message"]), int(control["number"])
