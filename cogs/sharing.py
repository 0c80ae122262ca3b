"""`/scan import`, and the controls that export a blocklist and undo an import."""

import re
from functools import partial

import discord
from discord import app_commands

from bot.domain.audit import Change, Subject
from cogs.adapters import blocklists
from cogs.adapters.scan_group import add_to_scan
from cogs.adapters.scan_settings import actor_of
from cogs.cards.card import GREY, notice
from cogs.cards.sharing import EXPORT, PICK_IMPORT, UNDO_IMPORT, import_card, undone
from cogs.framework.answers import show
from cogs.framework.base import Cog, chosen, guild_of
from cogs.framework.languages import language_of


class BlocklistSharing(Cog):
    """Passes blocklists from one server to another, as files."""

    async def cog_load(self) -> None:
        add_to_scan(
            self.bot,
            "import",
            self.import_file,
            description="Add another server's blocklist. Its pictures are reported, not deleted",
        )
        self.on_click(EXPORT, self.export)
        self.on_click(UNDO_IMPORT, self.undo)
        self.on_click(PICK_IMPORT, self.undo_picked)

    @app_commands.describe(file="A file from Export in that server's /scan blocklist")
    async def import_file(self, interaction: discord.Interaction, file: discord.Attachment) -> None:
        guild = guild_of(interaction)
        await interaction.response.defer(ephemeral=True)
        download = partial(blocklists.download, file)
        imported = await self.moderation.sharing.import_file(
            guild.id, interaction.id, interaction.user.id, file.size, download
        )
        if imported.added.new:
            change = Change(Subject.IMPORT, old=0, new=imported.added.new)
            await self.moderation.settings.record(guild.id, [change], actor_of(interaction))
        scanning = self.moderation.watching(guild.id)
        await show(interaction, import_card(imported, language_of(interaction), scanning=scanning))

    async def export(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        await interaction.response.defer()
        send = partial(blocklists.send, interaction)
        await self.moderation.sharing.export(guild_of(interaction).id, interaction.filesize_limit, send)

    async def undo(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        await interaction.response.defer()
        outcome = await self._undo_import(interaction, int(button["import"]))
        await show(interaction, notice(outcome, GREY))

    async def undo_picked(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        await interaction.response.defer()
        outcome = await self._undo_import(interaction, int(chosen(interaction)[0]))
        await blocklists.show_page(interaction, self.store, 0, outcome)

    async def _undo_import(self, interaction: discord.Interaction, import_id: int) -> str:
        """Returns what to tell the moderator."""
        guild = guild_of(interaction)
        removed = await self.moderation.sharing.undo(guild.id, import_id)
        if removed:
            change = Change(Subject.IMPORT, old=removed, new=0)
            await self.moderation.settings.record(guild.id, [change], actor_of(interaction))
        return undone(removed, language_of(interaction))
