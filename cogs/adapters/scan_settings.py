"""What `/scan enable` and the Set up panel both check, before and after they change a setting."""

import discord

from bot.clients.application import INTENT_ADVICE
from bot.domain import Preview, Server
from bot.domain.audit import Actor
from bot.errors import PurrviewError
from bot.i18n import Listed, Sentences, message
from bot.moderation.settings import NO_ROLE
from bot.safety.judge import Judge
from cogs.adapters.permissions import lacking
from cogs.adapters.places import age_restricted
from cogs.adapters.scan_problems import scan_problems

NOTHING_CHANGED = message("Nothing was changed.")
TRAP_IS_LOG_CHANNEL = message("The trap and the log channel must be different channels.")


class SettingRefused(PurrviewError):
    """A change to the settings cannot be made, so none of it was."""

    def __init__(self, reason: str) -> None:
        super().__init__(Sentences(reason, NOTHING_CHANGED))


def actor_of(interaction: discord.Interaction) -> Actor:
    """The person behind an interaction, for the audit log."""
    return Actor(interaction.user.id, interaction.created_at.timestamp())


def require_intent(client: discord.Client) -> None:
    """Raise unless Discord lets the bot see what is in messages."""
    if not client.intents.message_content:
        raise PurrviewError(Sentences(message("The bot cannot see uploads."), INTENT_ADVICE))


def require_log_channel(server: Server, channel: discord.TextChannel, preview: Preview) -> None:
    """Raise unless cards with that preview can be posted there."""
    missing = lacking(channel, "view_channel", "send_messages")
    if missing:
        raise SettingRefused(
            message("The bot needs {permissions} in that log channel first.", permissions=Listed(missing))
        )
    if channel.id == server.trap_channel_id:
        raise SettingRefused(TRAP_IS_LOG_CHANNEL)
    require_preview_allowed(channel, preview)


def require_preview_allowed(log_channel: discord.abc.GuildChannel | None, preview: Preview | None) -> None:
    """Raise if that preview would show adult pictures outside an age-restricted channel."""
    if preview is Preview.clear and not age_restricted(log_channel):
        raise SettingRefused(
            message("Clear previews need an age-restricted log channel. Pick one, or set `preview` to `blurred`.")
        )


def ping_choice(role: discord.Role | None, clear: bool) -> int | None:
    """The ID of the role to ping, `NO_ROLE` to ping nobody, or `None` to leave the setting alone."""
    if role is None:
        return NO_ROLE if clear else None
    if clear:
        raise SettingRefused(message("Give either `ping` or `clear_ping`, not both."))
    if role.is_default():
        raise SettingRefused(
            message("The bot never pings everyone. Pick your moderators' role, or use `clear_ping` to ping nobody.")
        )
    return role.id


def problems(client: discord.Client, judge: Judge, guild: discord.Guild, server: Server) -> list[str]:
    """A message for each thing that limits scanning, on the bot's host or in the server."""
    found: list[str] = []
    if not client.intents.message_content:
        found.append(Sentences(message("Uploads are not scanned."), INTENT_ADVICE))
    if not judge.ready:
        found.append(
            message("No classifier is ready to score pictures. Uploads wait until one is. Tell the bot's host.")
        )
    return found + scan_problems(guild, server)
