"""`/scan safe`."""

import re

import discord

from bot.domain.audit import Change, Subject
from cogs.adapters.scan_group import add_to_scan
from cogs.adapters.scan_settings import actor_of
from cogs.cards.safe_marks import MARKS_PER_PAGE, SAFE_MARKS, safe_marks_card
from cogs.framework.answers import show
from cogs.framework.base import Cog, chosen, guild_of
from cogs.framework.languages import language_of


class ScanSafe(Cog):
    """Lets moderators see which pictures are marked safe, and take a mark off."""

    async def cog_load(self) -> None:
        add_to_scan(
            self.bot, "safe", self.safe, description="List the pictures that are marked safe, or take a mark off"
        )
        self.on_click(SAFE_MARKS, self.safe_marks_clicked)

    async def safe(self, interaction: discord.Interaction) -> None:
        guild_of(interaction)
        await interaction.response.defer(ephemeral=True)
        await self._show_safe_marks(interaction, 0)

    async def safe_marks_clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        await interaction.response.defer()
        remark = None
        if control["verb"] == "remove":
            remark = await self._unmark(interaction)
        await self._show_safe_marks(interaction, int(control["page"]), remark)

    async def _unmark(self, interaction: discord.Interaction) -> str:
        """Take off the marks that were picked. Returns what to tell the moderator."""
        guild = guild_of(interaction)
        marked = sorted(await self.store.marks.safe_among(guild.id, chosen(interaction)))
        await self.moderation.review.unmark(guild.id, marked)
        changes = [Change(Subject.SAFE_MARK, old=sha256, new=None) for sha256 in marked]
        await self.moderation.settings.record(guild.id, changes, actor_of(interaction))
        return language_of(interaction).say_plural(
            "Took {count} mark off. That picture is checked again when it is next posted.",
            "Took {count} marks off. Those pictures are checked again when they are next posted.",
            count=len(marked),
        )

    async def _show_safe_marks(self, interaction: discord.Interaction, page: int, remark: str | None = None) -> None:
        """Show that page, or the last if the list has become shorter."""
        guild = guild_of(interaction)
        total = await self.store.marks.count_safe_marks(guild.id)
        page = min(page, max(0, total - 1) // MARKS_PER_PAGE)
        marks = await self.store.marks.newest_safe_marks(guild.id, page * MARKS_PER_PAGE, MARKS_PER_PAGE)
        await show(interaction, safe_marks_card(marks, total, page, remark, language_of(interaction)))
