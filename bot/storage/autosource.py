"""Where automatic credit is on, and which reply belongs to which upload."""

from collections.abc import Callable, Collection, Iterable

from sqlalchemy import delete, select

from bot import clock
from bot.domain import MessageRef
from bot.storage.database import Database
from bot.storage.tables.credit_tables import credit_channels, credit_replies


class Autosource:
    """The channels with automatic credit, which are also kept in memory, and the bot's replies in them."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._servers_by_channel: dict[int, int] = {}
        self._servers_with_replies: set[int] = set()

    async def load(self, ours: Callable[[int], bool]) -> None:
        """Read what concerns the servers that this process serves."""
        rows = await self._database.rows(select(credit_channels))
        self._servers_by_channel = {row.channel_id: row.guild_id for row in rows if ours(row.guild_id)}
        replied_in = await self._database.column(select(credit_replies.c.guild_id).distinct())
        self._servers_with_replies = set(filter(ours, replied_in))

    def covers(self, channel_ids: Iterable[int]) -> bool:
        """Whether it is on in any of these channels."""
        return any(channel_id in self._servers_by_channel for channel_id in channel_ids)

    def is_on_in(self, guild_id: int) -> bool:
        """Whether it is on anywhere in a server."""
        return guild_id in self._servers_by_channel.values()

    async def enable(self, guild_id: int, channel_id: int) -> None:
        """Turn it on in a channel."""
        insert = self._database.insert(credit_channels).values(guild_id=guild_id, channel_id=channel_id)
        await self._database.run(insert.on_conflict_do_nothing())
        self._servers_by_channel[channel_id] = guild_id

    async def disable(self, guild_id: int, channel_id: int) -> bool:
        """Turn it off in a channel. Returns whether it was on."""
        there = (credit_channels.c.guild_id == guild_id, credit_channels.c.channel_id == channel_id)
        was_on = await self._database.run(delete(credit_channels).where(*there))
        self._servers_by_channel.pop(channel_id, None)
        return bool(was_on)

    async def add_reply(self, upload: MessageRef, reply_id: int) -> None:
        """Remember the reply that credits an upload, so that it can be deleted with it."""
        self._servers_with_replies.add(upload.guild_id)
        insert = self._database.insert(credit_replies).values(
            message_id=upload.message_id, guild_id=upload.guild_id, reply_id=reply_id, posted_at=clock.now()
        )
        await self._database.run(insert.on_conflict_do_nothing())

    async def pop_replies(self, guild_id: int, message_ids: Collection[int]) -> list[int]:
        """Forget the replies to these messages, and return their IDs."""
        if guild_id not in self._servers_with_replies:
            return []
        replies = delete(credit_replies).where(credit_replies.c.message_id.in_(message_ids))
        return await self._database.column(replies.returning(credit_replies.c.reply_id))
