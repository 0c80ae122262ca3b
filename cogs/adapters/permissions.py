"""What the bot may do. It asks before it acts, since Discord bans hosts that collect many refusals."""

import discord

from bot.i18n import message_in_context

Place = discord.abc.GuildChannel | discord.Thread
Voice = discord.VoiceChannel | discord.StageChannel

# Translators: Use the names that Discord's own settings have in your language.
PERMISSION_NAMES = {
    "attach_files": message_in_context("permission", "Attach Files"),
    "connect": message_in_context("permission", "Connect"),
    "embed_links": message_in_context("permission", "Embed Links"),
    "manage_messages": message_in_context("permission", "Manage Messages"),
    "manage_threads": message_in_context("permission", "Manage Threads"),
    "mention_everyone": message_in_context("permission", "Mention Everyone"),
    "read_message_history": message_in_context("permission", "Read Message History"),
    "send_messages": message_in_context("permission", "Send Messages"),
    "send_messages_in_threads": message_in_context("permission", "Send Messages in Threads"),
    "view_channel": message_in_context("permission", "View Channel"),
}


def lacking(place: Place, *names: str, member: discord.Member | None = None) -> list[str]:
    """Which of these permissions the bot, or else `member`, lacks there, as Discord's settings name them."""
    if isinstance(place, discord.Thread) and not place.parent:
        return []  # The thread's permissions are its parent's, which is unknown, so Discord decides.
    held = place.permissions_for(member or place.guild.me)
    missing = [name for name in names if not getattr(held, name)]
    if "connect" in missing and not isinstance(place, Voice):
        missing.remove("connect")
    return [PERMISSION_NAMES.get(name) or name.replace("_", " ").title() for name in missing]


def lacking_to_read(place: Place, member: discord.Member | None = None) -> list[str]:
    """The permissions that the bot, or else `member`, lacks to read past messages there."""
    return lacking(place, "view_channel", "read_message_history", "connect", member=member)


def lacking_to_reply(place: Place) -> list[str]:
    """The permissions that the bot lacks to reply to a message there."""
    send = "send_messages"
    if isinstance(place, discord.Thread | discord.ForumChannel):
        send = "send_messages_in_threads"
    return lacking(place, "view_channel", send, "read_message_history", "connect")
