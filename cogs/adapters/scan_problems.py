"""The permissions and settings in Discord that keep scanning from doing what a server chose."""

from collections.abc import Iterator, Sequence

import discord

from bot.domain import Preview, Server, Spam
from bot.i18n import Listed, message
from bot.moderation.rules import rules_for
from cogs.adapters.permissions import Place, lacking
from cogs.adapters.places import STAFF_PERMISSIONS, age_restricted, lineage
from cogs.framework.payloads import owner_has_2fa

MAX_MENTIONS_PER_PROBLEM = 5


def scan_problems(guild: discord.Guild, server: Server) -> list[str]:
    """A message for each permission or setting that limits scanning."""
    return [
        *_log_channel_problems(guild, server),
        *_channel_problems(guild, server),
        *_two_factor_problems(guild),
        *timeout_problems(guild, server),
        *trap_problems(guild, server),
        *_ping_problems(guild, server),
    ]


def _is_scanned(server: Server, place: Place) -> bool:
    """Whether uploads there are scanned while scanning is on."""
    return not age_restricted(place) and not rules_for(server, lineage(place), None).exempt


def timeout_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    """Who cannot be timed out, if the server or one of its rules gives timeouts."""
    if not server.gives_timeouts:
        return
    if not guild.me.guild_permissions.moderate_members:
        yield message("Nobody can be timed out: the bot lacks Timeout Members (Moderate Members).")

    # Staff and other bots are expected to outrank the bot, so their roles are no problem.
    ordinary_roles = [role for role in _members_roles(guild) if not role.is_default()]
    immune = [role for role in ordinary_roles if role >= guild.me.top_role and role.id not in server.exempt_roles]
    if immune:
        yield message(
            "Members with {roles} cannot be timed out: the bot's role is too low. "
            "Drag it above theirs in Server Settings, under Roles.",
            roles=_mentions(immune[::-1]),
        )


def trap_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    """Why the trap channel would catch nobody."""
    trap = guild.get_channel(server.trap_channel_id or 0)
    if trap is None:
        return
    if not any(_may_post_pictures(role, trap) for role in _members_roles(guild)):
        yield message(
            "Members cannot post pictures in the trap {channel}, so it catches nobody. "
            "Give them View Channel, Send Messages and Attach Files there.",
            channel=trap.mention,
        )
    rules = rules_for(server, lineage(trap), None)
    if rules.exempt or lacking(trap, "view_channel"):
        yield message(
            "The trap {channel} catches nobody while it is exempt, or hidden from the bot.", channel=trap.mention
        )
    if rules.spam is Spam.off:
        yield message("The trap {channel} catches nobody while `spam` is `off` there.", channel=trap.mention)


def _log_channel_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    channel = guild.get_channel(server.log_channel_id or 0)
    if channel is None:
        return
    if channel.permissions_for(guild.default_role).view_channel:
        yield message(
            "Everyone can read {channel}, where cards show removed posts and who reported them. "
            "Hide it from @everyone, or pick another log channel.",
            channel=channel.mention,
        )
    missing = lacking(channel, "attach_files", "read_message_history")
    if missing:
        yield message("Cards need {permissions} in {channel}.", permissions=Listed(missing), channel=channel.mention)
    if server.preview is Preview.clear and not age_restricted(channel):
        yield message(
            "Cards show no clear preview, because {channel} is no longer age-restricted. "
            "Restrict it again, or use `/scan enable preview:blurred`.",
            channel=channel.mention,
        )


def _channel_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    channels = [channel for channel in guild.channels if not isinstance(channel, discord.CategoryChannel)]
    scanned = [channel for channel in channels if _is_scanned(server, channel)]

    # Discord does not tell the bot whether a channel that it cannot view is age-restricted.
    hidden = _where_lacking(scanned, "view_channel")
    if hidden:
        yield message(
            "Uploads are not scanned in {channels}: the bot lacks View Channel there. "
            "If that is intended, as for an age-restricted channel, use `/scan exempt`.",
            channels=_mentions(hidden),
        )
    visible = [channel for channel in scanned if channel not in hidden]

    without_history = _where_lacking(visible, "read_message_history")
    if without_history:
        yield message(
            "Downtime is not caught up in {channels}: the bot lacks Read Message History there.",
            channels=_mentions(without_history),
        )
    without_connect = _where_lacking(visible, "connect")
    if without_connect:
        yield message(
            "Downtime is not caught up in {channels}: the bot lacks Connect there, which reading a voice chat needs.",
            channels=_mentions(without_connect),
        )
    without_removal = _where_lacking(visible, "manage_messages")
    if without_removal:
        yield message(
            "Messages cannot be removed in {channels}: the bot lacks Manage Messages there.",
            channels=_mentions(without_removal),
        )
    forums = [channel for channel in visible if isinstance(channel, discord.ForumChannel)]
    without_threads = _where_lacking(forums, "manage_threads")
    if without_threads:
        yield message(
            "The title of a removed forum post stays up in {channels}: the bot lacks Manage Threads there.",
            channels=_mentions(without_threads),
        )


def _two_factor_problems(guild: discord.Guild) -> Iterator[str]:
    if guild.mfa_level is discord.MFALevel.require_2fa and not owner_has_2fa(guild):
        yield message(
            "Messages cannot be removed: this server requires 2FA for moderation. "
            "The bot's owner must turn on two-factor authentication for their Discord account."
        )


def _ping_problems(guild: discord.Guild, server: Server) -> Iterator[str]:
    if server.ping_role_id is None:
        return
    role = guild.get_role(server.ping_role_id)
    log_channel = guild.get_channel(server.log_channel_id or 0)
    if role is None:
        yield message("Nobody is pinged: the role to ping was deleted. Pick another with `/scan enable`.")
    elif log_channel and not role.mentionable and lacking(log_channel, "mention_everyone"):
        yield message(
            "Discord will not let the bot mention {role}, so nobody is pinged. "
            "Allow anyone to mention that role, or give the bot Mention Everyone in {channel}.",
            role=role.mention,
            channel=log_channel.mention,
        )


def _members_roles(guild: discord.Guild) -> Iterator[discord.Role]:
    """@everyone and the other roles that belong to neither the staff nor a bot, from the lowest up."""
    for role in guild.roles:
        is_staff = role.permissions.value & STAFF_PERMISSIONS.value
        if role.is_default() or not (is_staff or role.is_bot_managed()):
            yield role


def _may_post_pictures(role: discord.Role, channel: discord.abc.GuildChannel) -> bool:
    held = channel.permissions_for(role)
    return held.view_channel and held.send_messages and held.attach_files


def _where_lacking(channels: Sequence[Place], permission: str) -> list[Place]:
    return [channel for channel in channels if lacking(channel, permission)]


def _mentions(targets: Sequence[Place | discord.Role]) -> Listed:
    return Listed([target.mention for target in targets], MAX_MENTIONS_PER_PROBLEM)
