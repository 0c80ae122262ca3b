"""Answering interactions: always, whatever goes wrong, and without pinging anyone."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress

import discord
from discord import app_commands
from discord.utils import MISSING

from bot.errors import PurrviewError
from bot.i18n import Duration, message
from bot.net.retry import CONNECTION_ERRORS
from bot.rate_limit import RateLimit
from bot.tasks import failures_in
from cogs.cards.card import Card, failure
from cogs.framework.invite import NotInvited, bot_is_absent
from cogs.framework.languages import language_of
from cogs.framework.payloads import age_of

log = logging.getLogger(__name__)
NO_PINGS = discord.AllowedMentions.none()
MAX_REQUESTS_PER_WINDOW = 5  # by one person
REQUEST_WINDOW_SECONDS = 15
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
    """Send a new message that only the caller sees."""
    if expired(interaction):
        return
    send = interaction.followup.send if interaction.response.is_done() else interaction.response.send_message
    with _noting_expiry(interaction):
        await send(view=card, files=files or MISSING, ephemeral=True, allowed_mentions=NO_PINGS)


async def explain(interaction: discord.Interaction, error: BaseException) -> None:
    """Tell the caller what went wrong, in their language. This is the one error handler."""
    if isinstance(error, app_commands.CommandInvokeError):
        error = error.original
    error = failures_in(error)[0]
    if _is_expiry(error):
        _give_up(interaction)
        return
    if isinstance(error, app_commands.TransformerError) and bot_is_absent(interaction):
        error = NotInvited(interaction.application_id)

    language = language_of(interaction)
    if isinstance(error, NotInvited):
        card = failure(error.sentence, error.link, language=language)
    else:
        card = failure(_sentence_for(error), language=language)

    is_thinking = interaction.response.type is discord.InteractionResponseType.deferred_channel_message
    with suppress(discord.HTTPException, *CONNECTION_ERRORS):  # the answer was dismissed, or Discord is away
        if is_thinking:
            await show(interaction, card)
        else:
            await reply_privately(interaction, card)


def _sentence_for(error: BaseException) -> str:
    if isinstance(error, PurrviewError):
        return error.message
    if isinstance(error, app_commands.CommandNotFound | app_commands.CommandSignatureMismatch):
        return message("That command has just changed. Reload Discord and try again.")
    if isinstance(error, app_commands.TransformerError):
        return message("The bot cannot see that channel, role or member. Check its permissions.")
    log.error("An interaction failed", exc_info=error)
    return message("Something went wrong on the bot's side. Try again, and tell the bot's host if it keeps happening.")


def _is_expiry(error: BaseException) -> bool:
    return isinstance(error, discord.HTTPException) and (error.status == 401 or error.code in EXPIRY_CODES)


@contextmanager
def _noting_expiry(interaction: discord.Interaction) -> Iterator[None]:
    """Swallow an expired token, so that the work which the answer reports on can go on."""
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
    """The rate limit that keeps one person from filling the queues that everybody shares."""

    def __init__(self) -> None:
        self._requests = RateLimit(MAX_REQUESTS_PER_WINDOW, REQUEST_WINDOW_SECONDS)

    def admit(self, user_id: int) -> None:
        """Count one request of that person's, or raise an error that says how long to wait."""
        if not self._requests.try_acquire(user_id):
            wait = Duration(self._requests.retry_after(user_id))
            raise PurrviewError(message("You have reached the bot's rate limit. Try again in {wait}.", wait=wait))

    async def wait_turn(self, user_id: int) -> None:
        """Wait until that person may make another request, and count it."""
        await self._requests.acquire(user_id)
