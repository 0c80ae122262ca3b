"""Messages with a picture that was not scanned, and the notices that list them."""

import dataclasses
from collections.abc import Sequence

from sqlalchemy import func, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Gap, MessageRef
from bot.storage.database import Database
from bot.storage.tables import gaps

_c = gaps.c


class Gaps:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, connection: AsyncConnection, gap: Gap) -> None:
        values = {"reason": gap.reason, "noticed_at": gap.noticed_at, "notice_id": None}
        insert = self._database.insert(gaps).values(**dataclasses.asdict(gap.ref), **values)
        await connection.execute(insert.on_conflict_do_update(index_elements=["message_id"], set_=values))

    async def listed_on(self, guild_id: int, notice_id: int | None, most: int) -> list[Gap]:
        """The gaps on a notice or, for `None`, those on no notice yet."""
        query = select(gaps).where(_c.guild_id == guild_id, _c.notice_id == notice_id)
        rows = await self._database.rows(query.order_by(_c.noticed_at).limit(most))
        return [Gap(MessageRef(guild_id, row.channel_id, row.message_id), row.reason, row.noticed_at) for row in rows]

    async def latest_notice(self, guild_id: int) -> int | None:
        query = select(func.max(_c.notice_id)).where(_c.guild_id == guild_id)
        return next(iter(await self._database.column(query)), None)

    async def note_listed(self, listed: Sequence[Gap], notice_id: int) -> None:
        ids = [gap.ref.message_id for gap in listed]
        await self._database.run(update(gaps).where(_c.message_id.in_(ids)).values(notice_id=notice_id))

    async def servers_behind(self) -> list[int]:
        return await self._database.column(select(_c.guild_id).where(_c.notice_id.is_(None)).distinct())
