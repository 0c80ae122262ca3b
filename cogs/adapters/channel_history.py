"""Reading a channel's messages. discord.py's own `history` gives up on a whole page if it cannot parse one."""

import asyncio
import logging
from collections.abc import AsyncIterator
from typing import Any

import discord

from bot.metrics import UNREADABLE_EVENTS
from cogs.adapters.places import Readable

log = logging.getLogger(__name__)

MESSAGES_PER_PAGE = 100
PAGE_TIMEOUT_SECONDS = 30
# What scanning needs of a message.
_ESSENTIAL_FIELDS = (
    *("id", "channel_id", "type", "flags", "edited_timestamp", "author", "webhook_id", "interaction_metadata"),
    *("content", "attachments", "embeds", "sticker_items", "components", "message_reference", "message_snapshots"),
)


async def page_after(
    client: discord.Client, channel: Readable, after_id: int
) -> tuple[list[discord.Message], int | None]:
    """The messages that follow that ID, the oldest first, and the ID to go on from if there may be more."""
    payloads = await _page(client, channel, MESSAGES_PER_PAGE, after=after_id)
    payloads.reverse()
    messages = _parse_all(channel, payloads)
    if len(payloads) < MESSAGES_PER_PAGE:
        return messages, None
    return messages, int(payloads[-1]["id"])


async def latest_messages(client: discord.Client, channel: Readable, limit: int) -> AsyncIterator[discord.Message]:
    """A channel's last `limit` messages, the latest first."""
    before_id = None
    while limit > 0:
        wanted = min(limit, MESSAGES_PER_PAGE)
        payloads = await _page(client, channel, wanted, before=before_id)
        for message in _parse_all(channel, payloads):
            yield message
        if len(payloads) < wanted:
            return
        limit -= wanted
        before_id = int(payloads[-1]["id"])


async def _page(client: discord.Client, channel: Readable, limit: int, **position: int | None) -> list[Any]:
    """Raw messages, the latest first."""
    async with asyncio.timeout(PAGE_TIMEOUT_SECONDS):
        payloads = await client.http.logs_from(channel.id, limit, **position)
    return sorted(payloads, key=lambda payload: int(payload["id"]), reverse=True)


def _parse_all(channel: Readable, payloads: list[Any]) -> list[discord.Message]:
    parsed = [parse(channel, payload) for payload in payloads]
    return [message for message in parsed if message]


def parse(channel: Readable, payload: Any) -> discord.Message | None:
    """The message, or as much of it as scanning needs if discord.py fails on the rest."""
    essentials: Any = {name: payload[name] for name in _ESSENTIAL_FIELDS if name in payload}
    for fields in (payload, essentials):
        try:
            return discord.Message(state=channel._state, channel=channel, data=fields)
        except Exception as error:  # noqa: BLE001 - discord.py's parsers raise whatever a field's misuse does
            UNREADABLE_EVENTS.labels("history").inc()
            log.warning("discord.py cannot parse message %s in channel %s: %r", payload["id"], channel.id, error)
    return None
