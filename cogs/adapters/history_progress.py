"""Showing a history check as it goes."""

import asyncio
from collections.abc import Awaitable
from contextlib import suppress

import discord

from bot.errors import PurrviewError
from bot.moderation.intake.history import Progress
from bot.net.retry import CONNECTION_ERRORS
from cogs.cards.card import Card
from cogs.cards.scan import history_card
from cogs.framework.answers import TOKEN_SECONDS, expired, show
from cogs.framework.payloads import age_of

LAST_MINUTE = TOKEN_SECONDS - 60


async def follow(
    interaction: discord.Interaction, channel_id: int, check: Awaitable[None], progress: Progress, every: float
) -> None:
    """Run `check` to its end, and show its `progress` for as long as Discord lets the answer be edited."""
    checking, stopped_by = asyncio.ensure_future(check), None
    try:
        while not checking.done() and not expired(interaction):
            ending = age_of(interaction) >= LAST_MINUTE
            await _try_to_show(interaction, history_card(channel_id, progress, done=False, updates_end=ending))
            await asyncio.wait([checking], timeout=every)
        await checking
    except PurrviewError as error:
        stopped_by = str(error)
    except (discord.Forbidden, discord.NotFound):
        stopped_by = "The channel was deleted, or the bot may no longer read it."
    except (discord.HTTPException, *CONNECTION_ERRORS):
        stopped_by = "Discord stopped answering. Run the command again: what was scanned is skipped."
    finally:
        checking.cancel()
    await _try_to_show(interaction, history_card(channel_id, progress, done=True, stopped_by=stopped_by))


async def _try_to_show(interaction: discord.Interaction, card: Card) -> None:
    with suppress(discord.HTTPException, *CONNECTION_ERRORS):  # the check matters more than its progress
        await show(interaction, card)
