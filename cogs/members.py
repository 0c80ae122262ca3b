"""What any member can do about moderation: `/appeal`, and reporting a picture."""

import asyncio
import re
from contextlib import suppress

import discord
from discord import app_commands
from discord.ext import commands

from bot import clock
from bot.storage.database import DatabaseUnavailable
from cogs.adapters.inputs import upload_in
from cogs.cards import notices
from cogs.cards.card import AMBER, GREEN, notice
from cogs.framework.answers import show
from cogs.framework.base import Cog, guild_of, typed
from cogs.framework.languages import language_of

APPEAL_CHECK_SECONDS = 1.5  # a form cannot follow a defer, and Discord waits three seconds


class Members(Cog):
    """Takes members' appeals and reports."""

    async def cog_load(self) -> None:
        self.add_menu("Report this image", self.report)
        self.on_click(notices.APPEAL, self.open_appeal_form)
        self.on_submit(notices.APPEAL, self.appeal_submitted)
        self.on_click(notices.REPORT_REASON, self.open_reason_form)
        self.on_submit(notices.REPORT_REASON, self.reason_submitted)

    @app_commands.command(description="List your removed posts in this server, and appeal one")
    async def appeal(self, interaction: discord.Interaction) -> None:
        guild = guild_of(interaction)
        await interaction.response.defer(ephemeral=True)
        removals = await self.moderation.appeals.removals(guild.id, interaction.user.id)
        await show(interaction, notices.removals_card(removals, language_of(interaction)))

    async def open_appeal_form(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        with suppress(TimeoutError):  # it is checked again when the form comes back
            async with asyncio.timeout(APPEAL_CHECK_SECONDS):
                await self.moderation.appeals.appealable(*_case_of(button), interaction.user.id)
        await interaction.response.send_modal(notices.appeal_form(button[0], language_of(interaction)))

    async def appeal_submitted(self, interaction: discord.Interaction, form: re.Match[str]) -> None:
        await interaction.response.defer(thinking=True, ephemeral=True)
        language = language_of(interaction)
        reason = typed(interaction)
        arrives = await self.moderation.appeals.make(*_case_of(form), interaction.user.id, reason, language.code)
        if arrives:
            text = language.say(
                "Your appeal has gone to the moderators. The answer comes by DM, and shows in `/appeal`."
            )
        else:
            text = language.say(
                "Your appeal is saved, but the bot cannot show it to the moderators now. Tell one directly."
            )
        await show(interaction, notice(text, GREEN if arrives else AMBER))

    async def report(self, interaction: discord.Interaction, message: discord.Message) -> None:
        """Ask the moderators to look at a message's pictures."""
        guild_of(interaction)
        upload = upload_in(message)
        await interaction.response.defer(ephemeral=True)
        case = await self.moderation.member_reports.report(upload, interaction.user.id)
        await show(interaction, notices.report_receipt(case, language_of(interaction)))

    async def open_reason_form(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        await interaction.response.send_modal(notices.report_reason_form(button[0], language_of(interaction)))

    async def reason_submitted(self, interaction: discord.Interaction, form: re.Match[str]) -> None:
        await interaction.response.defer(thinking=True, ephemeral=True)
        await self.moderation.member_reports.add_reason(*_case_of(form), interaction.user.id, typed(interaction))
        await show(interaction, notice(language_of(interaction).say("Your reason was added to the report."), GREEN))

    # An appeal can reach any process, so whether the bot is still in a server has to be in the database at once.

    @commands.Cog.listener()
    async def on_guild_remove(self, guild: discord.Guild) -> None:
        with suppress(DatabaseUnavailable):  # the hourly clean-up notes it too
            await self.store.retention.note_departure(guild.id, clock.now())

    @commands.Cog.listener()
    async def on_guild_join(self, guild: discord.Guild) -> None:
        with suppress(DatabaseUnavailable):
            await self.store.retention.note_return(guild.id)


def _case_of(control: re.Match[str]) -> tuple[int, int, int]:
    return int(control["guild"]), int(control["message"]), int(control["number"])
