"""Answering interactions: always, whatever goes wrong, and without pinging anyone."""

import logging
from contextlib import suppress

import discord
from cachetools import TTLCache
from discord import app_commands

from bot.errors import PurrviewError, duration
from bot.net.retry import CONNECTION_ERRORS
from cogs.cards.card import Card, failure

log = logging.getLogger(__name__)
NO_PINGS = discord.AllowedMentions.none()
BURST, BURST_SECONDS = 5, 15


async def show(interaction: discord.Interaction, card: Card) -> None:
    """Fill in a deferred answer, or redraw the message whose button was deferred."""
    await interaction.edit_original_response(view=card, allowed_mentions=NO_PINGS)


async def reply_privately(interaction: discord.Interaction, card: Card) -> None:
    """A new message that only the caller sees."""
    if interaction.response.is_done():
        await interaction.followup.send(view=card, ephemeral=True, allowed_mentions=NO_PINGS)
    else:
        await interaction.response.send_message(view=card, ephemeral=True, allowed_mentions=NO_PINGS)


async def explain(interaction: discord.Interaction, error: BaseException) -> None:
    """The one error handler."""
    if isinstance(error, app_commands.CommandInvokeError):
        error = error.original
    if isinstance(error, PurrviewError):
        sentence = str(error)
    elif isinstance(error, app_commands.CommandNotFound | app_commands.CommandSignatureMismatch):
        sentence = "That command has just changed. Reload Discord and try again."
    elif isinstance(error, app_commands.TransformerError):
        sentence = "The bot cannot see that channel, role or member. Check its permissions."
    else:
        log.error("An interaction failed", exc_info=error)
        sentence = "Something went wrong on the bot's side. Try again, and tell the bot's host if it keeps happening."
    thinking = interaction.response.type is discord.InteractionResponseType.deferred_channel_message
    with suppress(discord.HTTPException, *CONNECTION_ERRORS):  # the interaction has expired, or Discord is away
        await (show if thinking else reply_privately)(interaction, failure(sentence))


class Throttle:
    """Keeps one person from filling the queues that everybody shares."""

    def __init__(self) -> None:
        self._people: TTLCache[int, app_commands.Cooldown] = TTLCache(50_000, BURST_SECONDS)

    def admit(self, user_id: int) -> None:
        cooldown = self._people.setdefault(user_id, app_commands.Cooldown(BURST, BURST_SECONDS))
        if wait := cooldown.update_rate_limit():
            raise PurrviewError(f"That is a lot at once. Try again in {duration(wait)}.")
