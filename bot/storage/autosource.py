"""Where automatic credit is on, and which reply belongs to which post."""

import time
from collections.abc import Callable, Collection, Iterable

from sqlalchemy import delete, select

from bot.domain import MessageRef
from bot.storage.database import Database
from bot.storage.tables import credit_channels, credit_replies


class Autosource:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._channels: set[int] = set()
        self._servers_with_replies: set[int] = set()

    async def load(self, ours: Callable[[int], bool]) -> None:
        rows = await self._database.rows(select(credit_channels))
        self._channels = {row.channel_id for row in rows if ours(row.guild_id)}
        replied_in = await self._database.column(select(credit_replies.c.guild_id).distinct())
        self._servers_with_replies = set(filter(ours, replied_in))

    def covers(self, channel_ids: Iterable[int]) -> bool:
        return not self._channels.isdisjoint(channel_ids)

    async def enable(self, guild_id: int, channel_id: int) -> None:
        insert = self._database.insert(credit_channels).values(guild_id=guild_id, channel_id=channel_id)
        await self._database.run(insert.on_conflict_do_nothing())
        self._channels.add(channel_id)

    async def disable(self, guild_id: int, channel_id: int) -> bool:
        """Returns whether it was on."""
        there = (credit_channels.c.guild_id == guild_id, credit_channels.c.channel_id == channel_id)
        was_on = await self._database.run(delete(credit_channels).where(*there))
        self._channels.discard(channel_id)
        return bool(was_on)

    async def add_reply(self, post: MessageRef, reply_id: int) -> None:
        self._servers_with_replies.add(post.guild_id)
        row = {"message_id": post.message_id, "guild_id": post.guild_id, "reply_id": reply_id, "posted_at": time.time()}
        await self._database.run(self._database.insert(credit_replies).values(row).on_conflict_do_nothing())

    async def pop_replies(self, guild_id: int, message_ids: Collection[int]) -> list[int]:
        if guild_id not in self._servers_with_replies:
            return []
        replies = delete(credit_replies).where(credit_replies.c.message_id.in_(message_ids))
        return await self._database.column(replies.returning(credit_replies.c.reply_id))
