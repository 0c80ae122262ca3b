"""The welcome in a new server, and the Set up panel that it opens."""

import dataclasses
import logging
import re
from collections.abc import Callable, Mapping
from datetime import timedelta

import discord
from discord.ext import commands

from bot.domain import Action, Sensitivity, Spam
from bot.errors import PurrviewError
from bot.net.retry import CONNECTION_ERRORS
from cogs.adapters.log_channel import LogChannel
from cogs.adapters.permissions import lacking
from cogs.adapters.scan_settings import problems, require_intent, require_log_channel
from cogs.cards import setup as cards
from cogs.cards.card import Card
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, chosen, guild_of

log = logging.getLogger(__name__)
NEW_FOR = timedelta(hours=1)
OPTIONS: Mapping[str, Callable[[str], object]] = {
    "action": Action,
    "sensitivity": Sensitivity,
    "spam": Spam,
    "notify": cards.SWITCH.__getitem__,
}


class Setup(Cog):
    async def cog_load(self) -> None:
        self.on_click(cards.OPEN, self.open)
        self.on_click(cards.LOG_CHANNEL, self.log_channel_picked)
        self.on_click(cards.OPTION, self.option_picked)
        self.on_click(cards.REFRESH, self.refresh)

    @commands.Cog.listener()
    async def on_guild_join(self, guild: discord.Guild) -> None:
        channel = guild.system_channel
        if not channel or lacking(channel, "view_channel", "send_messages"):
            return
        if _just_joined(guild) and not self.moderation.watching(guild.id):
            try:
                await channel.send(view=cards.welcome_card())
            except (discord.HTTPException, *CONNECTION_ERRORS) as error:
                log.warning("Server %s got no welcome: %s", guild.id, error)

    async def open(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        await reply_privately(interaction, self._panel(_managed_guild(interaction)))

    async def refresh(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        guild = _managed_guild(interaction)
        await interaction.response.defer()
        await show(interaction, self._panel(guild))

    async def log_channel_picked(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        guild = _managed_guild(interaction)
        await interaction.response.defer()
        try:
            require_intent(self.bot)
            channel = guild.get_channel(int(chosen(interaction)[0]))
            if not isinstance(channel, discord.TextChannel):
                raise PurrviewError("The bot cannot see that channel. Give it View Channel there, or pick another.")
            require_log_channel(channel, self.store.servers.get(guild.id).preview)
            await self.moderation.enable(guild.id, interaction.created_at.timestamp(), log_channel_id=channel.id)
        finally:  # or a menu would go on showing a choice that was refused
            await show(interaction, self._panel(guild))

    async def option_picked(self, interaction: discord.Interaction, menu: re.Match[str]) -> None:
        guild, name = _managed_guild(interaction), menu["name"]
        await interaction.response.defer()
        try:
            if not self.moderation.watching(guild.id):
                raise PurrviewError("Scanning was turned off meanwhile. Pick a log channel to turn it on again.")
            change = {name: OPTIONS[name](chosen(interaction)[0])}
            await self.moderation.enable(guild.id, interaction.created_at.timestamp(), **change)
        finally:
            await show(interaction, self._panel(guild))

    def _panel(self, guild: discord.Guild) -> Card:
        server, judge = self.store.servers.get(guild.id), self.services.judge
        found = problems(self.bot, judge, guild, server)
        if self.moderation.watching(guild.id) and (trouble := LogChannel(self.bot).trouble(server)):
            found.insert(0, trouble)
            server = dataclasses.replace(server, log_channel_id=None)  # so that the picker asks for one
        return cards.setup_card(server, judge, found)


def _just_joined(guild: discord.Guild) -> bool:
    """discord.py calls it a join whenever Discord sends a server without saying that it was unavailable."""
    return guild.me.joined_at is None or discord.utils.utcnow() - guild.me.joined_at < NEW_FOR


def _managed_guild(interaction: discord.Interaction) -> discord.Guild:
    """Anyone can press the welcome's button, and a panel can outlast its owner's role."""
    guild = guild_of(interaction)
    if not interaction.permissions.manage_guild:
        raise PurrviewError("Only members with Manage Server can set up scanning. Ask one of them, or the owner.")
    return guild
