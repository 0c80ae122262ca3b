"""`/scan test`."""

import asyncio
from contextlib import suppress

import discord

from bot import checks
from bot.errors import PurrviewError
from bot.i18n import Duration, message
from bot.net.retry import CONNECTION_ERRORS
from bot.rate_limit import RateLimit
from bot.tasks import Rounds
from cogs.adapters.scan_group import add_to_scan
from cogs.adapters.selftest import SelfTest
from cogs.cards.selftest import Step, progress_card, report_card, report_file
from cogs.framework.answers import show
from cogs.framework.base import Cog, Wiring, guild_of
from cogs.framework.languages import language_of

COOLDOWN_SECONDS = 60  # for each server, since a test spends a search of each engine's quota


class ScanTest(Cog):
    """Lets a moderator find out whether the bot works in their server."""

    def __init__(self, wiring: Wiring) -> None:
        super().__init__(wiring)
        self._cooldown = RateLimit(1, COOLDOWN_SECONDS)

    async def cog_load(self) -> None:
        add_to_scan(self.bot, "test", self.test, description="Check that everything works here, step by step")

    async def test(self, interaction: discord.Interaction) -> None:
        guild = guild_of(interaction)
        server = self.store.servers.get(guild.id)
        log_channel = guild.get_channel(server.log_channel_id or 0)
        if not isinstance(log_channel, discord.TextChannel):
            raise PurrviewError(message("The test needs a log channel. Pick one with `/scan enable`."))
        if not self._cooldown.try_acquire(guild.id):
            wait = Duration(self._cooldown.retry_after(guild.id))
            raise PurrviewError(message("This server has just been tested. Try again in {duration}.", duration=wait))
        await interaction.response.defer(ephemeral=True, thinking=True)

        async def show_progress(_: None) -> None:
            with suppress(discord.HTTPException, *CONNECTION_ERRORS):  # the test goes on without it
                await show(interaction, progress_card(test.steps, language_of(interaction)))

        redraws = Rounds(show_progress)  # steps that end together share one edit
        test = SelfTest(self.bot, self.services, self.moderation, server, log_channel, lambda: redraws.run(None))
        await redraws.run(None)
        await test.run()
        await _show_report(interaction, test.steps)


async def _show_report(interaction: discord.Interaction, steps: list[Step]) -> None:
    language = language_of(interaction)
    versions = await asyncio.to_thread(checks.versions)
    try:
        await show(interaction, report_card(steps, versions, language, with_file=True), [report_file(steps, versions)])
    except discord.HTTPException:  # uploads may be the very thing that is broken
        await show(interaction, report_card(steps, versions, language, with_file=False))
