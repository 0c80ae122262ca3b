"""The welcome in a new server, and the Set up panel that it and `/scan setup` open."""

import dataclasses
import logging
import re
from collections.abc import Callable, Mapping

import discord
from discord.ext import commands

from bot import clock
from bot.domain import Action, Preview, Sensitivity, Spam
from bot.errors import PurrviewError
from bot.i18n import language_for, message
from bot.net.retry import CONNECTION_ERRORS
from cogs.adapters.log_channel import LogChannel
from cogs.adapters.permissions import lacking
from cogs.adapters.scan_group import add_to_scan
from cogs.adapters.scan_settings import (
    actor_of,
    problems,
    require_intent,
    require_log_channel,
    require_preview_allowed,
)
from cogs.cards import setup as cards
from cogs.cards.card import Card
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, chosen, guild_of
from cogs.framework.languages import language_of

log = logging.getLogger(__name__)

NEW_SERVER_SECONDS = 3600

# How the value that a menu sends becomes a setting.
PARSERS: Mapping[str, Callable[[str], object]] = {
    "action": Action,
    "sensitivity": Sensitivity,
    "spam": Spam,
    "timeout_seconds": int,
    "notify": cards.SWITCH.__getitem__,
    "preview": Preview,
    "language": str,
}


class Setup(Cog):
    """Lets a server set scanning up with menus, without learning a command."""

    async def cog_load(self) -> None:
        add_to_scan(self.bot, "setup", self.setup, description="Open a panel that sets scanning up with menus")
        self.on_click(cards.OPEN, self.open)
        self.on_click(cards.LOG_CHANNEL, self.log_channel_picked)
        self.on_click(cards.OPTION, self.option_picked)
        self.on_click(cards.REFRESH, self.refresh)

    @commands.Cog.listener()
    async def on_guild_join(self, guild: discord.Guild) -> None:
        if not _just_joined(guild) or self.moderation.watching(guild.id):
            return
        await self.moderation.settings.adopt_locale(guild.id, guild.preferred_locale.value)
        channel = guild.system_channel
        if not channel or lacking(channel, "view_channel", "send_messages"):
            return
        language = language_for(self.store.servers.get(guild.id).language)
        try:
            await channel.send(view=cards.welcome_card(language))
        except (discord.HTTPException, *CONNECTION_ERRORS) as error:
            log.warning("Server %s got no welcome: %s", guild.id, error)

    async def setup(self, interaction: discord.Interaction) -> None:
        _managed_guild(interaction)
        await reply_privately(interaction, self._panel(interaction))

    async def open(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        await self.setup(interaction)

    async def refresh(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        _managed_guild(interaction)
        await interaction.response.defer()
        await show(interaction, self._panel(interaction))

    async def log_channel_picked(self, interaction: discord.Interaction, _: re.Match[str]) -> None:
        guild = _managed_guild(interaction)
        await interaction.response.defer()
        try:
            require_intent(self.bot)
            channel = guild.get_channel(int(chosen(interaction)[0]))
            if not isinstance(channel, discord.TextChannel):
                raise PurrviewError(
                    message("The bot cannot see that channel. Give it View Channel there, or pick another.")
                )
            server = self.store.servers.get(guild.id)
            require_log_channel(server, channel, server.preview)
            await self.moderation.settings.enable(
                guild.id, actor_of(interaction), locale=guild.preferred_locale.value, log_channel_id=channel.id
            )
        finally:
            # Without a redraw, the menu would go on showing a choice that was refused.
            await show(interaction, self._panel(interaction))

    async def option_picked(self, interaction: discord.Interaction, menu: re.Match[str]) -> None:
        guild = _managed_guild(interaction)
        await interaction.response.defer()
        try:
            server = self.store.servers.get(guild.id)
            if not server.is_scanning:
                raise PurrviewError(
                    message("Scanning was turned off meanwhile. Pick a log channel to turn it on again.")
                )
            name = menu["name"]
            value = PARSERS[name](chosen(interaction)[0])
            if isinstance(value, Preview):
                require_preview_allowed(guild.get_channel(server.log_channel_id or 0), value)
            await self.moderation.settings.enable(guild.id, actor_of(interaction), locale=None, **{name: value})
        finally:
            await show(interaction, self._panel(interaction))

    def _panel(self, interaction: discord.Interaction) -> Card:
        guild = guild_of(interaction)
        server = self.store.servers.get(guild.id)
        judge = self.services.judge
        language = language_of(interaction)
        found = problems(self.bot, judge, guild, server)
        if not server.is_scanning:
            return cards.first_step_card(server, judge, found, language)

        log_trouble = LogChannel(self.bot).trouble(server)
        if log_trouble:
            found.insert(0, log_trouble)
            server = dataclasses.replace(server, log_channel_id=None)  # so that the picker asks for one
        return cards.setup_card(server, judge, found, language)


def _just_joined(guild: discord.Guild) -> bool:
    # discord.py calls it a join whenever Discord sends a server without saying that it was unavailable.
    joined_at = guild.me.joined_at
    return joined_at is None or clock.now() - joined_at.timestamp() < NEW_SERVER_SECONDS


def _managed_guild(interaction: discord.Interaction) -> discord.Guild:
    """The interaction's server, if the person may manage it."""
    # Anyone can press the welcome's button, and a panel can outlast its owner's role.
    guild = guild_of(interaction)
    if not interaction.permissions.manage_guild:
        raise PurrviewError(
            message("Only members with Manage Server can set up scanning. Ask one of them, or the owner.")
        )
    return guild
