"""What the bot may do. It asks before it acts, since Discord bans hosts that collect many refusals."""

from collections.abc import Iterator

import discord

from bot.domain import Action, Server, Spam
from bot.moderation.policy import exempt_place
from cogs.adapters.places import age_restricted, lineage
from cogs.cards.text import listed
from cogs.framework.payloads import owner_has_2fa

Place = discord.abc.GuildChannel | discord.Thread
Voice = discord.VoiceChannel | discord.StageChannel
_STAFF = discord.Permissions(
    administrator=True,
    manage_guild=True,
    manage_messages=True,
    moderate_members=True,
    kick_members=True,
    ban_members=True,
)
_CONSEQUENCES = {
    "view_channel": (
        "Uploads are not scanned in {}: the bot lacks View Channel there. "
        "If that is intended, as for an age-restricted channel, use `/scan exempt`."
    ),
    "read_message_history": "Downtime is not caught up in {}: the bot lacks Read Message History there.",
    "connect": "Downtime is not caught up in {}: the bot lacks Connect there, which reading a voice chat needs.",
    "manage_messages": "Messages cannot be removed in {}: the bot lacks Manage Messages there.",
}


def lacking(place: Place, *names: str, member: discord.Member | None = None) -> list[str]:
    """Which of these permissions the bot, or else `member`, lacks there, as Discord's settings name them."""
    if isinstance(place, discord.Thread) and not place.parent:
        return []  # unknown, so Discord decides
    held = place.permissions_for(member or place.guild.me)
    missing = [name for name in names if not getattr(held, name) and (name != "connect" or isinstance(place, Voice))]
    return [name.replace("_", " ").title().replace(" In ", " in ") for name in missing]


def lacking_to_read(place: Place, member: discord.Member | None = None) -> list[str]:
    return lacking(place, "view_channel", "read_message_history", "connect", member=member)


def lacking_to_reply(place: Place) -> list[str]:
    threaded = isinstance(place, discord.Thread | discord.ForumChannel)
    send = "send_messages_in_threads" if threaded else "send_messages"
    return lacking(place, "view_channel", send, "read_message_history", "connect")


def scan_problems(guild: discord.Guild, server: Server) -> list[str]:
    """A sentence for each permission or setting that limits scanning."""
    checks = (_card_problems, _channel_problems, _two_factor_problems, _timeout_problems, _ping_problems)
    return [sentence for check in checks for sentence in check(guild, server)]


def _card_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    log_channel = guild.get_channel(server.log_channel_id or 0)
    if log_channel and (missing := lacking(log_channel, "attach_files", "read_message_history")):
        yield f"Cards need {listed(missing)} in {log_channel.mention}."


def _channel_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    """Discord does not tell the bot whether a channel that it cannot view is age-restricted."""
    watched = [
        channel
        for channel in guild.channels
        if not isinstance(channel, discord.CategoryChannel)
        and not age_restricted(channel)
        and not exempt_place(server, lineage(channel))
    ]
    for name, sentence in _CONSEQUENCES.items():
        if places := [channel.mention for channel in watched if lacking(channel, name)]:
            yield sentence.format(listed(places, most=5))
        watched = [channel for channel in watched if not lacking(channel, "view_channel")]


def _two_factor_problems(guild: discord.Guild, _: Server) -> Iterator[str]:
    if guild.mfa_level is discord.MFALevel.require_2fa and not owner_has_2fa(guild):
        yield (
            "Messages cannot be removed: this server requires 2FA for moderation. "
            "The bot's owner must turn on two-factor authentication for their Discord account."
        )


def _timeout_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    """Staff and other bots are expected to outrank the bot, so their roles are no problem."""
    if server.action is not Action.timeout and server.spam is not Spam.timeout:
        return
    if not guild.me.guild_permissions.moderate_members:
        yield "Nobody can be timed out: the bot lacks Timeout Members (Moderate Members)."
    immune = [
        role.mention
        for role in reversed(guild.roles)
        if role >= guild.me.top_role
        and not (role.is_default() or role.is_bot_managed() or role.permissions.value & _STAFF.value)
        and role.id not in server.exempt_roles
    ]
    if immune:
        yield (
            f"Members with {listed(immune, most=5)} cannot be timed out: the bot's role is too low. "
            "Drag it above theirs in Server Settings, under Roles."
        )


def _ping_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    if server.ping_role_id is None:
        return
    log_channel = guild.get_channel(server.log_channel_id or 0)
    if not (role := guild.get_role(server.ping_role_id)):
        yield "Nobody is pinged: the role to ping was deleted. Pick another with `/scan enable`."
    elif log_channel and not role.mentionable and lacking(log_channel, "mention_everyone"):
        yield (
            f"Discord will not let the bot mention {role.mention}, so nobody is pinged. "
            f"Allow anyone to mention that role, or give the bot Mention Everyone in {log_channel.mention}."
        )
