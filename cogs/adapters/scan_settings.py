"""What `/scan enable` and the Set up panel both check, before and after they change a setting."""

import discord

from bot.clients.application import INTENT_ADVICE
from bot.domain import Preview, Server
from bot.errors import PurrviewError
from bot.safety.judge import Judge
from cogs.adapters.permissions import lacking, scan_problems
from cogs.adapters.places import age_restricted
from cogs.cards.text import listed


def require_intent(client: discord.Client) -> None:
    if not client.intents.message_content:
        raise PurrviewError(f"The bot cannot see uploads. {INTENT_ADVICE}")


def require_log_channel(channel: discord.TextChannel, preview: Preview) -> None:
    """Raises unless cards with that preview can be posted there."""
    if missing := lacking(channel, "view_channel", "send_messages"):
        raise PurrviewError(f"The bot needs {listed(missing)} in that log channel first. Nothing was changed.")
    if preview is Preview.clear and not age_restricted(channel):
        raise PurrviewError(
            "Clear previews need an age-restricted log channel. Pick one, or set preview to blurred with /scan enable."
        )


def ping_choice(role: discord.Role | None, clear: bool) -> int | None:
    """The role's ID, 0 to ping nobody, or `None` to leave the setting alone."""
    if role and clear:
        raise PurrviewError("Give either ping or clear_ping, not both. Nothing was changed.")
    if role and role.is_default():
        raise PurrviewError(
            "The bot never pings everyone. Pick your moderators' role, or use clear_ping:True to ping nobody. "
            "Nothing was changed."
        )
    return role.id if role else 0 if clear else None


def problems(client: discord.Client, judge: Judge, guild: discord.Guild, server: Server) -> list[str]:
    """A sentence for each thing that limits scanning."""
    found = [] if client.intents.message_content else [f"Uploads are not scanned. {INTENT_ADVICE}"]
    if not judge.ready:
        found.append("No classifier is ready to score pictures. Uploads wait until one is. Tell the bot's host.")
    return found + scan_problems(guild, server)
