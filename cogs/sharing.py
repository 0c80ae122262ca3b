"""The controls that export a blocklist and undo an import."""

import re
from functools import partial

import discord

from cogs.adapters import blocklists
from cogs.cards.card import GREY, notice
from cogs.cards.sharing import EXPORT, PICK_IMPORT, UNDO_IMPORT, undone
from cogs.framework.answers import show
from cogs.framework.base import Cog, chosen, guild_of


class BlocklistSharing(Cog):
    async def cog_load(self) -> None:
        self.on_click(EXPORT, self.export)
        self.on_click(UNDO_IMPORT, self.undo)
        self.on_click(PICK_IMPORT, self.undo_picked)

    async def export(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        await interaction.response.defer()
        send = partial(blocklists.send, interaction)
        await self.moderation.sharing.export(guild_of(interaction).id, interaction.filesize_limit, send)

    async def undo(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        await interaction.response.defer()
        removed = await self.moderation.sharing.undo(guild_of(interaction).id, int(button["import"]))
        await show(interaction, notice(undone(removed), GREY))

    async def undo_picked(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        await interaction.response.defer()
        removed = await self.moderation.sharing.undo(guild_of(interaction).id, int(chosen(interaction)[0]))
        await blocklists.show_page(interaction, self.store, 0, undone(removed))
