"""The buttons on cases' and incidents' cards, and the two moderator menus."""

import re

import discord
from discord import app_commands

from bot.domain import Decision, MessageRef
from bot.errors import PurrviewError
from bot.moderation.lifecycle import Move
from cogs.adapters.inputs import upload_in
from cogs.adapters.redrawing import redraw, redraw_incident
from cogs.cards.card import failure, notice
from cogs.cards.case_text import REMOVAL, finding_lines
from cogs.cards.incident import INCIDENT_VERB
from cogs.cards.review import VERB
from cogs.cards.text import joined
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, guild_of


class Review(Cog):
    async def cog_load(self) -> None:
        self.add_menu("Check this image", self.check)
        self.add_menu("Block this image", self.block)
        self.on_click(VERB, self.clicked)
        self.on_click(INCIDENT_VERB, self.incident_clicked)

    async def clicked(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        card, review, guild_id = await _begin(interaction), self.moderation.review, guild_of(interaction).id
        message_id, number = int(button["message"]), int(button["number"] or 0)
        ruling = await review.move(guild_id, message_id, number, Move(button["verb"]), interaction.user.id)
        earlier = await self.store.cases.earlier_confirmed(ruling.case)
        await redraw(card, interaction.edit_original_response, ruling.case, earlier)
        await review.note_shown(ruling.case, MessageRef(guild_id, card.channel.id, card.id))
        if ruling.remark:
            await reply_privately(interaction, failure(ruling.remark))

    async def incident_clicked(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        card, review, guild_id = await _begin(interaction), self.moderation.review, guild_of(interaction).id
        incident, remark = await review.move_all(guild_id, int(button["id"]), Move(button["verb"]), interaction.user.id)
        try:
            await redraw_incident(card, interaction.edit_original_response, incident)
        finally:
            await review.note_incident_shown(incident)
        if remark:
            await reply_privately(interaction, failure(remark))

    @app_commands.default_permissions(manage_messages=True)
    async def check(self, interaction: discord.Interaction, message: discord.Message) -> None:
        upload = upload_in(message)
        await interaction.response.defer(ephemeral=True)
        findings = await self.moderation.review.check(upload)
        sensitivity = self.store.servers.get(upload.ref.guild_id).sensitivity
        lines = finding_lines(findings, 3500) or "That message has sound but no picture."
        await show(interaction, notice(f"{lines}\n-# At {sensitivity} sensitivity. Nothing was done or recorded."))

    @app_commands.default_permissions(manage_messages=True)
    async def block(self, interaction: discord.Interaction, message: discord.Message) -> None:
        upload = upload_in(message)
        await interaction.response.defer(ephemeral=True)
        ruling = await self.moderation.review.block(upload, interaction.user.id)
        copies = "Copies from the last hour and from now on are deleted."
        if not self.moderation.watching(upload.ref.guild_id):
            copies = "Copies are deleted once `/scan enable` has been run."
        lines = [
            "Blocked." if ruling.case.decision is Decision.BLOCKED else "Nothing was blocked.",
            copies if ruling.case.decision is Decision.BLOCKED else None,
            REMOVAL[ruling.case.removal],
            ruling.remark,
        ]
        await show(interaction, notice(joined(lines, " ")))


async def _begin(interaction: discord.Interaction) -> discord.Message:
    """The card that a moderator clicked."""
    if not interaction.permissions.manage_messages or not interaction.message:
        raise PurrviewError("Only members with Manage Messages can decide cases.")
    await interaction.response.defer()
    return interaction.message
