"""The buttons and menus on cases' and incidents' cards, and the two moderator menus."""

import re
from contextlib import AbstractAsyncContextManager, nullcontext

import discord
from discord import app_commands

from bot.domain import CardKey, Incident, MessageRef, Move
from bot.errors import PurrviewError
from bot.i18n import Sentences, language_for, message
from bot.moderation.review.decisions import Ruling
from bot.moderation.review.member_reports import SOUND_ONLY
from cogs.adapters.inputs import upload_in
from cogs.adapters.redrawing import redraw_incident
from cogs.cards.card import failure, notice
from cogs.cards.case_text import finding_lines
from cogs.cards.controls import CASE_BUTTON, INCIDENT_BUTTON, PICTURE_MENU, card_key_of, card_key_on, version_of
from cogs.cards.evidence import CardEvidence
from cogs.cards.outcome_text import removal_sentence
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, chosen, guild_of
from cogs.framework.languages import language_of

MAX_FINDINGS_LENGTH = 3500


class Review(Cog):
    """Lets moderators decide cards, and check or block any picture."""

    async def cog_load(self) -> None:
        self.add_menu("Check this image", self.check)
        self.add_menu("Block this image", self.block)
        self.on_click(CASE_BUTTON, self.clicked)
        self.on_click(INCIDENT_BUTTON, self.clicked)
        self.on_click(PICTURE_MENU, self.pictures_picked)

    async def clicked(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        """Make the move of a button on a card."""
        card = await _begin(interaction, button)
        upload_id = int(button.groupdict().get("upload") or 0) or None
        seen = version_of(button)
        move = Move(button["verb"])
        async with self._redrawing(interaction, card):
            ruling = await self.moderation.review.move(card, move, interaction.user.id, upload_id, seen)
        await _pass_on(interaction, ruling.remark)

    async def pictures_picked(self, interaction: discord.Interaction, menu: re.Match[str]) -> None:
        """Limit a card's next decision to some pictures, or spare some that it has blocked."""
        card = await _begin(interaction, menu)
        async with self._redrawing(interaction, card):
            if menu["purpose"] == "select":
                await self.moderation.review.select(card, chosen(interaction))
                return
            ruling = await self.moderation.review.spare(card, chosen(interaction), interaction.user.id)
        await _pass_on(interaction, ruling.remark)

    @app_commands.default_permissions(manage_messages=True)
    async def check(self, interaction: discord.Interaction, message: discord.Message) -> None:
        """Show what the bot makes of a message's pictures."""
        upload = upload_in(message)
        await interaction.response.defer(ephemeral=True)
        findings = await self.moderation.review.check(upload)
        language = language_of(interaction)
        lines = finding_lines(findings, MAX_FINDINGS_LENGTH, language) or language.render(SOUND_ONLY)
        footnote = language.say(
            "At {sensitivity} sensitivity. Nothing was done or recorded.",
            sensitivity=f"`{self.moderation.review.sensitivity_for(upload)}`",
        )
        await show(interaction, notice(f"{lines}\n-# {footnote}"))

    @app_commands.default_permissions(manage_messages=True)
    async def block(self, interaction: discord.Interaction, message: discord.Message) -> None:
        """Block a message's pictures. On one of the bot's cards, those are the pictures that the card is about."""
        guild = guild_of(interaction)
        card = _card_in(message, guild)
        upload = None if card else upload_in(message)
        await interaction.response.defer(ephemeral=True)
        if card:
            ruling = await self.moderation.review.move(card, Move.BLOCK, interaction.user.id)
        elif upload:
            ruling = await self.moderation.review.block(upload, interaction.user.id)
        summary = _block_summary(ruling, scanning=self.moderation.watching(guild.id))
        await show(interaction, notice(language_of(interaction).render(summary)))

    def _redrawing(self, interaction: discord.Interaction, card: CardKey) -> AbstractAsyncContextManager[None]:
        """A card stays in the server's language, whoever clicks."""
        posted = interaction.message
        if posted is None:
            return nullcontext()
        language = language_for(self.store.servers.get(card.guild_id).language)

        async def draw(incident: Incident) -> None:
            await redraw_incident(posted, interaction.edit_original_response, incident, language)

        return self.moderation.delivery.redrawing(card, MessageRef(card.guild_id, posted.channel.id, posted.id), draw)


async def _begin(interaction: discord.Interaction, control: re.Match[str]) -> CardKey:
    """Acknowledge a moderator's click, and say which card it was on."""
    if not interaction.permissions.manage_messages:
        raise PurrviewError(message("Only members with Manage Messages can decide cases."))
    await interaction.response.defer()
    return card_key_of(guild_of(interaction).id, control)


async def _pass_on(interaction: discord.Interaction, remark: str | None) -> None:
    if remark:
        await reply_privately(interaction, failure(remark, language=language_of(interaction)))


def _card_in(posted: discord.Message, guild: discord.Guild) -> CardKey | None:
    """The card that a message is, if the bot posted it as one. Its blurred previews must never be blocked."""
    if posted.author.id != guild.me.id:
        return None
    card = card_key_on(posted)
    if card is None and CardEvidence.on(posted).preview:
        raise PurrviewError(message("That card has moved. Block the picture on its new card."))
    return card


def _block_summary(ruling: Ruling, *, scanning: bool) -> str:
    case = ruling.case
    if not case.blocked:
        blocked = message("Nothing was blocked.")
    elif scanning:
        blocked = message("Blocked. Copies from the last hour and from now on are deleted.")
    else:
        blocked = message("Blocked. Copies are deleted once `/scan enable` has been run.")
    spare = None
    if len(case.blocked) > 1 and scanning:
        spare = message("If one of its pictures is harmless, pick that on its card in the log channel.")
    removal = None if case.incident_id else removal_sentence(case.removal)
    return Sentences(blocked, removal, spare, ruling.remark)
