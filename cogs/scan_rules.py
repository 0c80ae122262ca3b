"""`/scan rule` and `/scan trap`, and forgetting the channels and roles that are deleted."""

import re
from collections.abc import Collection

import discord
from discord import app_commands
from discord.ext import commands

from bot import clock
from bot.domain.servers import Action, Rule, RuleSensitivity, Server, Spam
from bot.i18n import message
from bot.moderation.rules import rules_for
from bot.net.retry import CONNECTION_ERRORS
from cogs.adapters.permissions import Place
from cogs.adapters.places import age_restricted, lineage
from cogs.adapters.scan_group import add_to_scan
from cogs.adapters.scan_problems import timeout_problems, trap_problems
from cogs.adapters.scan_settings import TRAP_IS_LOG_CHANNEL, SettingRefused, actor_of
from cogs.cards import rules as cards
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import Cog, guild_of
from cogs.framework.languages import language_of

_SCANNING_IS_OFF = message("Scanning is off, so nothing is checked until you run `/scan enable`.")


class ScanRules(Cog):
    """The settings that name a channel or a role."""

    async def cog_load(self) -> None:
        add_to_scan(
            self.bot, "rule", self.rule, description="Give a channel or a role its own settings, or list the rules"
        )
        add_to_scan(
            self.bot, "trap", self.trap, description="Name a channel where any member's picture counts as spam at once"
        )
        self.on_click(cards.RULES_PAGE, self.page_turned)

    @app_commands.describe(
        channel="A channel, a thread or a category",
        role="Everyone with this role",
        sensitivity="How readily pictures are flagged there. With off, only the blocklist and the spam check apply",
        action="What to do there when a picture is very likely NSFW",
        spam="What to do there about one picture posted across channels",
        reset="Remove the rule",
    )
    async def rule(
        self,
        interaction: discord.Interaction,
        channel: Place | None = None,
        role: discord.Role | None = None,
        sensitivity: RuleSensitivity | None = None,
        action: Action | None = None,
        spam: Spam | None = None,
        reset: bool = False,
    ) -> None:
        guild = guild_of(interaction)
        language = language_of(interaction)
        before = self.store.servers.get(guild.id)
        if not any((channel, role, sensitivity, action, spam, reset)):
            await reply_privately(interaction, cards.rules_card(before, 0, language))
            return

        rule = Rule(_target_id(channel, role), role is not None, sensitivity, action, spam)
        await interaction.response.defer(ephemeral=True)
        after = await self.moderation.settings.set_rule(guild.id, rule, actor_of(interaction), reset=reset)
        found = _rule_problems(guild, after, channel, role)
        await show(interaction, cards.rule_card(before, after, rule, found, language))

    async def page_turned(self, interaction: discord.Interaction, button: re.Match[str]) -> None:
        server = self.store.servers.get(guild_of(interaction).id)
        await interaction.response.defer()
        await show(interaction, cards.rules_card(server, int(button["page"]), language_of(interaction)))

    @app_commands.describe(channel="A channel that people are told never to post in", reset="Have no trap channel")
    async def trap(
        self,
        interaction: discord.Interaction,
        channel: discord.TextChannel | discord.VoiceChannel | None = None,
        reset: bool = False,
    ) -> None:
        guild = guild_of(interaction)
        server = self.store.servers.get(guild.id)
        if channel and reset:
            raise SettingRefused(message("Give either `channel` or `reset`, not both."))
        if channel and channel.id == server.log_channel_id:
            raise SettingRefused(TRAP_IS_LOG_CHANNEL)
        await interaction.response.defer(ephemeral=True)
        if channel:
            server = await self.moderation.settings.set_trap(guild.id, channel.id, actor_of(interaction))
        elif reset:
            server = await self.moderation.settings.set_trap(guild.id, None, actor_of(interaction))

        trap = guild.get_channel(server.trap_channel_id or 0)
        places = lineage(trap) if trap else ()
        found = [*trap_problems(guild, server), *timeout_problems(guild, server)]
        if not server.is_scanning:
            found.insert(0, _SCANNING_IS_OFF)
        spam = rules_for(server, places, None).spam
        await show(interaction, cards.trap_card(server, spam, found, language_of(interaction)))

    @commands.Cog.listener()
    async def on_guild_channel_delete(self, channel: discord.abc.GuildChannel) -> None:
        server = self.store.servers.get(channel.guild.id)
        if isinstance(channel, discord.CategoryChannel) and channel.id in server.exempt_channels:
            # Its channels outlive it, and what was posted in them while they were exempt must stay unscanned.
            inside = [each.id for each in channel.channels]
            await self.moderation.settings.resume(server.guild_id, inside, clock.now())
        await self._forget(channel.guild.id, [channel.id])

    @commands.Cog.listener()
    async def on_raw_thread_delete(self, event: discord.RawThreadDeleteEvent) -> None:
        await self._forget(event.guild_id, [event.thread_id])

    @commands.Cog.listener()
    async def on_guild_role_delete(self, role: discord.Role) -> None:
        await self._forget(role.guild.id, [role.id])

    @commands.Cog.listener("on_guild_join")
    @commands.Cog.listener("on_guild_available")
    async def forget_what_went_meanwhile(self, guild: discord.Guild) -> None:
        """No event tells of what was deleted while the bot was away."""
        server = self.store.servers.get(guild.id)
        deleted = [role_id for role_id in server.named_roles if guild.get_role(role_id) is None]
        for channel_id in server.named_channels:
            if await _is_deleted(guild, channel_id):
                deleted.append(channel_id)
        await self._forget(guild.id, deleted)

    async def _forget(self, guild_id: int, deleted_ids: Collection[int]) -> None:
        await self.moderation.settings.forget_deleted(guild_id, deleted_ids, clock.now())


def _target_id(channel: Place | None, role: discord.Role | None) -> int:
    if channel and not role:
        return channel.id
    if channel or not role:
        raise SettingRefused(message("A rule is for one `channel` or one `role`. Give one of the two."))
    if role.is_default():
        raise SettingRefused(message("The settings for everyone are the server's own. Use `/scan enable` for them."))
    return role.id


def _rule_problems(guild: discord.Guild, server: Server, channel: Place | None, role: discord.Role | None) -> list[str]:
    """Why a rule would not do what it says."""
    found: list[str] = []
    if not server.is_scanning:
        found.append(_SCANNING_IS_OFF)
    if channel and rules_for(server, lineage(channel), None).exempt:
        found.append(message("The rule has no effect while that channel is exempt."))
    elif channel and age_restricted(channel):
        found.append(message("The classifier does not check age-restricted channels, whatever a rule says."))
    if role and role.id in server.exempt_roles:
        found.append(message("The rule has no effect while that role is exempt."))
    return [*found, *timeout_problems(guild, server)]


async def _is_deleted(guild: discord.Guild, channel_id: int) -> bool:
    """Whether Discord says that it is gone. An archived thread is missing from the cache too."""
    if guild.get_channel_or_thread(channel_id):
        return False
    try:
        await guild.fetch_channel(channel_id)
    except discord.NotFound:
        return True
    except (discord.HTTPException, discord.InvalidData, *CONNECTION_ERRORS):
        return False
    return False
