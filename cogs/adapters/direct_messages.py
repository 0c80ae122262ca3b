"""Sending direct messages, no faster than Discord tolerates."""

from collections.abc import Sequence

import discord

from bot.domain import Step
from bot.moderation.ports import ChatUnavailable
from bot.rate_limit import RateLimit
from cogs.adapters.failures import outages
from cogs.cards.card import Card

# Discord names no rate, and may stop a bot that opens them too fast from opening any.
MAX_OPENED_PER_SECOND = 3
PAUSE_AFTER_TOO_FAST_SECONDS = 10
OPENING_TOO_FAST = 40003


class DirectMessageSender:
    """Paces the direct messages of all servers together."""

    def __init__(self, client: discord.Client) -> None:
        self._client = client
        self._openings = RateLimit(MAX_OPENED_PER_SECOND, 1)
        self._too_fast = RateLimit(1, PAUSE_AFTER_TOO_FAST_SECONDS)

    async def send(self, user_id: int, card: Card, files: Sequence[discord.File], nonce: str) -> Step:
        """Returns `FORBIDDEN` if that person takes none. By the `nonce`, Discord drops a repeat just after a crash."""
        if self._too_fast.retry_after():
            raise ChatUnavailable("direct messages are paused")
        await self._openings.acquire()
        try:
            with outages():
                channel = await self._client.create_dm(discord.Object(user_id))
                await channel.send(view=card, files=files, nonce=nonce)
        except discord.HTTPException as error:
            if error.code == OPENING_TOO_FAST:
                self._too_fast.record()
                raise ChatUnavailable("direct messages were opened too fast") from error
            return Step.FORBIDDEN
        return Step.DONE
