"""`/scan queue`, `/scan member` and `/scan audit`."""

import re

import discord
from discord import app_commands

from bot.storage.audit_log import Topic
from cogs.adapters.scan_group import add_to_scan
from cogs.cards.audit import AUDIT_PAGE, audit_card
from cogs.cards.case_lists import QUEUE, RECORD_PAGE, member_record_card, queue_card
from cogs.framework.answers import show
from cogs.framework.base import Cog, chosen, guild_of
from cogs.framework.languages import language_of


class ScanLists(Cog):
    """What a team of moderators looks up: what is waiting, what a member did, and who changed what."""

    async def cog_load(self) -> None:
        add_to_scan(self.bot, "queue", self.queue, description="List waiting appeals and undecided cases")
        add_to_scan(self.bot, "member", self.member, description="Show a member's cases in this server")
        add_to_scan(self.bot, "audit", self.audit, description="Show who changed a setting or decided a case, and when")
        self.add_menu("Member record", self.member_menu)
        self.on_click(QUEUE, self.queue_clicked)
        self.on_click(RECORD_PAGE, self.record_page_turned)
        self.on_click(AUDIT_PAGE, self.audit_page_turned)

    async def queue(self, interaction: discord.Interaction) -> None:
        await interaction.response.defer(ephemeral=True)
        await self._show_queue(interaction, 0)

    async def queue_clicked(self, interaction: discord.Interaction, control: re.Match[str]) -> None:
        await interaction.response.defer()
        remark = None
        if control["verb"] == "repost":
            remark = await self._repost(interaction)
        await self._show_queue(interaction, int(control["page"]), remark)

    @app_commands.describe(member="Whose cases to show. For someone who has left, paste their ID")
    async def member(self, interaction: discord.Interaction, member: discord.User) -> None:
        await interaction.response.defer(ephemeral=True)
        await self._show_record(interaction, member.id, 0)

    @app_commands.default_permissions(manage_messages=True)
    async def member_menu(self, interaction: discord.Interaction, member: discord.User) -> None:
        await self.member(interaction, member)

    async def record_page_turned(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        await interaction.response.defer()
        await self._show_record(interaction, int(button["member"]), int(button["page"]))

    @app_commands.describe(only="Show only changes to settings and lists, or only decisions on cases")
    async def audit(self, interaction: discord.Interaction, only: Topic | None = None) -> None:
        await interaction.response.defer(ephemeral=True)
        await self._show_audit(interaction, only, 0)

    async def audit_page_turned(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        await interaction.response.defer()
        await self._show_audit(interaction, Topic.__members__.get(button["only"]), int(button["page"]))

    async def _repost(self, interaction: discord.Interaction) -> str:
        """Post the picked case's card again if it was deleted. Returns what to tell the moderator."""
        language = language_of(interaction)
        message_id, number = chosen(interaction)[0].split(":")
        case = await self.store.cases.get(guild_of(interaction).id, int(message_id), int(number))
        if case is None:
            return language.say("That case is no longer kept.")
        card = await self.moderation.delivery.repost(case.card_key)
        if card is None:
            return language.say("No card was posted. The case may be settled, or see `/scan status` for a problem.")
        return language.say("Its card is here: {link}", link=card.link)

    async def _show_queue(self, interaction: discord.Interaction, page: int, remark: str | None = None) -> None:
        queue = await self.store.case_lists.queue(guild_of(interaction).id, page)
        await show(interaction, queue_card(queue, remark, language_of(interaction)))

    async def _show_record(self, interaction: discord.Interaction, member_id: int, page: int) -> None:
        record = await self.store.case_lists.member_record(guild_of(interaction).id, member_id, page)
        await show(interaction, member_record_card(member_id, record, language_of(interaction)))

    async def _show_audit(self, interaction: discord.Interaction, only: Topic | None, page: int) -> None:
        guild = guild_of(interaction)
        entries = await self.store.audit_log.page(guild.id, page, only)
        await show(interaction, audit_card(guild.id, entries, only, language_of(interaction)))
