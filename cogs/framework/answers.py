"""Answering interactions: always, whatever goes wrong, and without pinging anyone."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import discord
from cachetools import TTLCache
from discord import app_commands
from discord.utils import MISSING

from bot.errors import PurrviewError
from bot.net.retry import CONNECTION_ERRORS
from bot.wording import duration
from cogs.cards.card import Card, failure
from cogs.framework.invite import NotInvited, bot_is_absent
from cogs.framework.payloads import age_of

log = logging.getLogger(__name__)
NO_PINGS = discord.AllowedMentions.none()
BURST, BURST_SECONDS = 5, 15
TOKEN_SECONDS = 15 * 60
EXPIRY_CODES = (10015, 10062, 50027)  # Unknown Webhook, Unknown Interaction, Invalid Webhook Token


def expired(interaction: discord.Interaction) -> bool:
    """Whether it can no longer be answered. Discord bans hosts that keep trying."""
    return "refused" in interaction.extras or age_of(interaction) >= TOKEN_SECONDS


async def show(interaction: discord.Interaction, card: Card, files: Sequence[discord.File] = ()) -> None:
    """Fill in a deferred answer, or redraw the message whose button was deferred. Any `files` replace its own."""
    if not expired(interaction):
        with _noting_expiry(interaction):
            await interaction.edit_original_response(view=card, attachments=files or MISSING, allowed_mentions=NO_PINGS)


async def reply_privately(interaction: discord.Interaction, card: Card, files: Sequence[discord.File] = ()) -> None:
    """A new message that only the caller sees."""
    if not expired(interaction):
        send = interaction.followup.send if interaction.response.is_done() else interaction.response.send_message
        with _noting_expiry(interaction):
            await send(view=card, files=files or MISSING, ephemeral=True, allowed_mentions=NO_PINGS)


async def explain(interaction: discord.Interaction, error: BaseException) -> None:
    """The one error handler."""
    if isinstance(error, app_commands.CommandInvokeError):
        error = error.original
    if _is_expiry(error):
        _give_up(interaction)
        return
    if isinstance(error, app_commands.TransformerError) and bot_is_absent(interaction):
        error = NotInvited(interaction.application_id)
    card = failure(error.sentence, error.link) if isinstance(error, NotInvited) else failure(_sentence_for(error))
    thinking = interaction.response.type is discord.InteractionResponseType.deferred_channel_message
    with suppress(discord.HTTPException, *CONNECTION_ERRORS):  # the answer was dismissed, or Discord is away
        await (show if thinking else reply_privately)(interaction, card)


def _sentence_for(error: BaseException) -> str:
    if isinstance(error, PurrviewError):
        return str(error)
    if isinstance(error, app_commands.CommandNotFound | app_commands.CommandSignatureMismatch):
        return "That command has just changed. Reload Discord and try again."
    if isinstance(error, app_commands.TransformerError):
        return "The bot cannot see that channel, role or member. Check its permissions."
    log.error("An interaction failed", exc_info=error)
    return "Something went wrong on the bot's side. Try again, and tell the bot's host if it keeps happening."


def _is_expiry(error: BaseException) -> bool:
    return isinstance(error, discord.HTTPException) and (error.status == 401 or error.code in EXPIRY_CODES)


@contextmanager
def _noting_expiry(interaction: discord.Interaction) -> Iterator[None]:
    """The work that an answer reports on goes on without it."""
    try:
        yield
    except discord.HTTPException as error:
        if not _is_expiry(error):
            raise
        _give_up(interaction)


def _give_up(interaction: discord.Interaction) -> None:
    log.warning("Discord stopped waiting for the answer to an interaction")
    interaction.extras["refused"] = True


class Throttle:
    """Keeps one person from filling the queues that everybody shares."""

    def __init__(self) -> None:
        self._people: TTLCache[int, app_commands.Cooldown] = TTLCache(50_000, BURST_SECONDS)

    def admit(self, user_id: int) -> None:
        cooldown = self._people.setdefault(user_id, app_commands.Cooldown(BURST, BURST_SECONDS))
        if wait := cooldown.update_rate_limit():
            raise PurrviewError(f"You have reached the bot's rate limit. Try again in {duration(wait)}.")
