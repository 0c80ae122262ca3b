"""A server's blocklist in Discord: its pages, and its files on their way in and out."""

import asyncio
from collections.abc import Sequence

import discord

from bot.errors import PurrviewError
from bot.i18n import message
from bot.matching import Hit, Likeness
from bot.moderation.review.sharing import Exported
from bot.net.retry import CONNECTION_ERRORS
from bot.storage.store import Store
from cogs.cards.blocklist import BLOCKS_PER_PAGE, blocklist_card, matches_card
from cogs.cards.sharing import export_card
from cogs.framework.answers import reply_privately, show
from cogs.framework.base import guild_of
from cogs.framework.languages import language_of

TRANSFER_SECONDS = 90


async def show_page(interaction: discord.Interaction, store: Store, page: int, remark: str | None = None) -> None:
    """Show that page of the blocklist, or the last if the list has become shorter."""
    guild_id = guild_of(interaction).id
    total = await store.marks.count_blocks(guild_id)
    page = min(page, max(0, total - 1) // BLOCKS_PER_PAGE)
    blocks = await store.marks.newest_blocks(guild_id, page * BLOCKS_PER_PAGE, BLOCKS_PER_PAGE)
    cards = await store.marks.cards_of_entries(guild_id, [block.sha256 for block in blocks])
    imports = await store.imports.newest(guild_id)
    await show(interaction, blocklist_card(blocks, total, page, remark, imports, cards, language_of(interaction)))


async def show_matches(interaction: discord.Interaction, store: Store, hits: Sequence[Hit]) -> None:
    """Show the entries that a picture matched, the best first."""
    guild_id = guild_of(interaction).id
    hashes = [hit.name for hit in hits[:BLOCKS_PER_PAGE]]
    blocks = await store.marks.entries(guild_id, hashes)
    blocks.sort(key=lambda block: hashes.index(block.sha256))
    cards = await store.marks.cards_of_entries(guild_id, hashes)
    uncertain = {hit.name for hit in hits if hit.likeness is not Likeness.SAME}
    await show(interaction, matches_card(blocks, uncertain, cards, language_of(interaction)))


async def download(file: discord.Attachment) -> bytes:
    """The bytes of a blocklist file that a moderator attached."""
    try:
        async with asyncio.timeout(TRANSFER_SECONDS):
            return await file.read()
    except (discord.HTTPException, TimeoutError, *CONNECTION_ERRORS) as error:
        raise PurrviewError(
            message("That file could not be downloaded. Nothing was imported. Attach it again.")
        ) from error


async def send(interaction: discord.Interaction, exported: Exported) -> None:
    """Send one part of an export as a message of its own, since Discord also limits a message's files together."""
    card, files = export_card(exported, language_of(interaction))
    try:
        async with asyncio.timeout(TRANSFER_SECONDS):
            await reply_privately(interaction, card, files)
    except (discord.HTTPException, TimeoutError, *CONNECTION_ERRORS) as error:
        raise PurrviewError(
            message("Discord did not take {file}. Press **Export** again.", file=exported.name)
        ) from error
