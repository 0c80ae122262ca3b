"""What the bot may do. It asks before it acts, since Discord bans hosts that collect many refusals."""

import discord

from bot.domain import Action, Server
from bot.moderation.policy import exempt_place
from cogs.adapters.places import age_restricted, lineage
from cogs.cards.text import listed
from cogs.framework.invite import NEEDED as NEEDED
from cogs.framework.invite import invite_link as invite_link

Place = discord.abc.GuildChannel | discord.Thread


def lacking(place: Place, *names: str) -> list[str]:
    """Which of these permissions the bot lacks there, as Discord's settings name them."""
    if isinstance(place, discord.Thread) and not place.parent:
        return []  # unknown, so Discord decides
    held = place.permissions_for(place.guild.me)
    return [name.replace("_", " ").title().replace(" In ", " in ") for name in names if not getattr(held, name)]


def lacking_to_read(place: Place) -> list[str]:
    return lacking(place, "view_channel", "read_message_history")


def lacking_to_reply(place: Place) -> list[str]:
    threaded = isinstance(place, discord.Thread | discord.ForumChannel)
    send = "send_messages_in_threads" if threaded else "send_messages"
    return lacking(place, "view_channel", send, "read_message_history")


def scan_problems(guild: discord.Guild, server: Server) -> list[str]:
    """A sentence for each missing permission that limits scanning."""
    problems = []
    log_channel = guild.get_channel(server.log_channel_id or 0)
    if log_channel and (missing := lacking(log_channel, "attach_files", "read_message_history")):
        problems.append(f"Cards need {listed(missing)} in {log_channel.mention}.")
    watched = [
        channel
        for channel in guild.channels
        if not isinstance(channel, discord.CategoryChannel)
        and not age_restricted(channel)
        and not exempt_place(server, lineage(channel))
    ]
    consequences = {
        "view_channel": "Uploads are not scanned in {}: the bot lacks View Channel there.",
        "read_message_history": "Downtime is not caught up in {}: the bot lacks Read Message History there.",
        "manage_messages": "Messages cannot be removed in {}: the bot lacks Manage Messages there.",
    }
    for name, sentence in consequences.items():
        if places := [channel.mention for channel in watched if lacking(channel, name)]:
            problems.append(sentence.format(listed(places, most=5)))
        watched = [channel for channel in watched if not lacking(channel, "view_channel")]
    if server.action is Action.timeout and not guild.me.guild_permissions.moderate_members:
        problems.append("Nobody can be timed out: the bot lacks Timeout Members (Moderate Members).")
    return problems
