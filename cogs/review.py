"""The buttons on review cards, and the two moderator menus."""

import re

import discord
from discord import app_commands

from bot.domain import Decision, MessageRef, Step
from bot.errors import PurrviewError
from bot.moderation.ports import Upload
from cogs.adapters.inputs import NoPictures
from cogs.adapters.log_channel import redraw
from cogs.adapters.places import upload_of
from cogs.cards.card import failure, notice
from cogs.cards.review import VERB, finding_lines
from cogs.cards.text import joined
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, guild_of

DECISIONS = {"remove": Decision.REMOVED, "block": Decision.BLOCKED, "safe": Decision.SAFE}


class Review(Cog):
    async def cog_load(self) -> None:
        self.add_menu("Check this image", self.check)
        self.add_menu("Block this image", self.block)
        self.on_click(VERB, self.clicked)

    async def clicked(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        if not interaction.permissions.manage_messages or not (card := interaction.message):
            raise PurrviewError("Only members with Manage Messages can decide cases.")
        await interaction.response.defer()
        review, guild_id, message_id = self.moderation.review, guild_of(interaction).id, int(button["message"])
        if decision := DECISIONS.get(button["verb"]):
            ruling = await review.decide(guild_id, message_id, decision, interaction.user.id)
        else:
            ruling = await review.undo(guild_id, message_id)
        earlier = await self.store.cases.earlier_confirmed(ruling.case)
        await redraw(card, interaction.edit_original_response, ruling.case, earlier)
        await review.note_shown(ruling.case, MessageRef(guild_id, card.channel.id, card.id))
        if ruling.remark:
            await reply_privately(interaction, failure(ruling.remark))

    @app_commands.default_permissions(manage_messages=True)
    async def check(self, interaction: discord.Interaction, message: discord.Message) -> None:
        upload = _upload(message)
        await interaction.response.defer(ephemeral=True)
        findings = await self.moderation.review.check(upload)
        sensitivity = self.store.servers.get(upload.ref.guild_id).sensitivity
        lines = finding_lines(findings, 3500) or "That message has sound but no picture."
        await show(interaction, notice(f"{lines}\n-# At {sensitivity} sensitivity. Nothing was done or recorded."))

    @app_commands.default_permissions(manage_messages=True)
    async def block(self, interaction: discord.Interaction, message: discord.Message) -> None:
        upload = _upload(message)
        await interaction.response.defer(ephemeral=True)
        ruling = await self.moderation.review.block(upload, interaction.user.id)
        watching = self.moderation.watching(upload.ref.guild_id)
        lines = [
            "Blocked. Copies are deleted " + ("from now on." if watching else "once `/scan enable` has been run."),
            "The message was removed." if ruling.case.message_gone else "The message is still up.",
            "The bot lacks Manage Messages there." if ruling.case.removal is Step.FORBIDDEN else None,
            ruling.remark,
        ]
        await show(interaction, notice(joined(lines, " ")))


def _upload(message: discord.Message) -> Upload:
    if upload := upload_of(message):
        return upload
    raise NoPictures
