"""Showing a history check as it goes."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress

import discord

from bot.errors import PurrviewError
from bot.i18n import message
from bot.moderation.intake.history import Progress
from bot.net.retry import CONNECTION_ERRORS
from cogs.cards.card import Card
from cogs.cards.scan import history_card
from cogs.framework.answers import TOKEN_SECONDS, expired, show
from cogs.framework.languages import language_of
from cogs.framework.payloads import age_of

WARN_OF_EXPIRY_AFTER_SECONDS = TOKEN_SECONDS - 60  # the answer then says that it will stop changing


async def follow(
    interaction: discord.Interaction, channel_id: int, check: Awaitable[None], progress: Progress, every: float
) -> None:
    """Run `check` to its end, and show its `progress` for as long as Discord lets the answer be edited."""
    language = language_of(interaction)
    checking = asyncio.ensure_future(check)
    stopped_by = None
    try:
        while not checking.done() and not expired(interaction):
            updates_end = age_of(interaction) >= WARN_OF_EXPIRY_AFTER_SECONDS
            card = history_card(channel_id, progress, done=False, updates_end=updates_end, language=language)
            await _try_to_show(interaction, card)
            await asyncio.wait([checking], timeout=every)
        await checking
    except PurrviewError as error:
        stopped_by = error.message
    except discord.Forbidden, discord.NotFound:
        stopped_by = message("The channel was deleted, or the bot may no longer read it.")
    except (discord.HTTPException, *CONNECTION_ERRORS):
        stopped_by = message("Discord stopped answering. Run the command again: what was scanned is skipped.")
    finally:
        checking.cancel()
    card = history_card(channel_id, progress, done=True, stopped_by=stopped_by, language=language)
    await _try_to_show(interaction, card)


async def _try_to_show(interaction: discord.Interaction, card: Card) -> None:
    with suppress(discord.HTTPException, *CONNECTION_ERRORS):  # the check matters more than its progress
        await show(interaction, card)
