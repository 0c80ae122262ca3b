"""The last messages that the bot saw in each server, by which it knows that a channel has nothing new."""

from collections.abc import Collection, Mapping

from sqlalchemy import select

from bot.storage.database import Database
from bot.storage.tables.upload_tables import known_messages


class KnownMessages:
    """For each server, the IDs of messages up to which their channels have been seen in full."""

    def __init__(self, database: Database) -> None:
        self._database = database
        insert = database.insert(known_messages)
        replaced = {"message_ids": insert.excluded.message_ids}
        self._save = insert.on_conflict_do_update(index_elements=["guild_id"], set_=replaced)

    async def of(self, guild_id: int) -> frozenset[int]:
        """What was last saved for that server."""
        query = select(known_messages.c.message_ids).where(known_messages.c.guild_id == guild_id)
        stored = await self._database.column(query)
        return frozenset(stored[0] if stored else ())

    async def save(self, by_server: Mapping[int, Collection[int]]) -> None:
        """Replace what is known of these servers."""
        rows = [{"guild_id": guild_id, "message_ids": sorted(ids)} for guild_id, ids in by_server.items()]
        if rows:
            await self._database.run(self._save, rows)
