"""Getting blocklist files from Discord, and to it."""

import asyncio

import discord

from bot.errors import PurrviewError
from bot.moderation.review.sharing import Exported
from bot.net.retry import CONNECTION_ERRORS
from cogs.cards.sharing import export_card
from cogs.framework.answers import reply_privately

TRANSFER_SECONDS = 90


async def download(file: discord.Attachment) -> bytes:
    try:
        async with asyncio.timeout(TRANSFER_SECONDS):
            return await file.read()
    except (discord.HTTPException, TimeoutError, *CONNECTION_ERRORS) as error:
        raise PurrviewError("That file could not be downloaded. Nothing was imported. Attach it again.") from error


async def send(interaction: discord.Interaction, exported: Exported) -> None:
    """Each part is a message of its own, since Discord also limits a message's files together."""
    try:
        async with asyncio.timeout(TRANSFER_SECONDS):
            await reply_privately(interaction, *export_card(exported))
    except (discord.HTTPException, TimeoutError, *CONNECTION_ERRORS) as error:
        raise PurrviewError(f"Discord did not take {exported.name}. Press Export again.") from error
