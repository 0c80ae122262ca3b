"""A server's blocklist in Discord: its pages, and its files on their way in and out."""

import asyncio

import discord

from bot.errors import PurrviewError
from bot.moderation.review.sharing import Exported
from bot.net.retry import CONNECTION_ERRORS
from bot.storage.store import Store
from cogs.cards.blocklist import BLOCKS_A_PAGE, blocklist_card
from cogs.cards.sharing import export_card
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import guild_of

TRANSFER_SECONDS = 90


async def show_page(interaction: discord.Interaction, store: Store, page: int, remark: str | None = None) -> None:
    """That page, or the last if the list has become shorter."""
    guild_id = guild_of(interaction).id
    total, imports = await store.marks.count_blocks(guild_id), await store.imports.newest(guild_id)
    page = min(page, max(0, total - 1) // BLOCKS_A_PAGE)
    blocks = await store.marks.newest_blocks(guild_id, page * BLOCKS_A_PAGE, BLOCKS_A_PAGE)
    await show(interaction, blocklist_card(blocks, total, page, remark, imports))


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
