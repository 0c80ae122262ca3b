"""Uploads with a picture that was not scanned, and the notices that list them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Row, bindparam, case, func, or_, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Gap, GapStatus, MessageRef
from bot.i18n.codes import from_json, to_json
from bot.storage.database import Database
from bot.storage.tables import gaps, uploads

_c = gaps.c
_UNLISTED = _c.notice_id.is_(None) & (_c.status != GapStatus.CLOSED)
_OUTDATED = _c.notice_id.is_not(None) & (_c.status != _c.status_shown)


class Gaps:
    """What moderators have been told, and are still to be told, of uploads that were not scanned."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def add(self, connection: AsyncConnection, gap: Gap) -> None:
        """Have a gap listed. One that was being retried stays on its notice, which is corrected."""
        values = {"reason": "", "cause": to_json(gap.reason), "noticed_at": gap.noticed_at, "status": gap.status}
        insert = self._database.insert(gaps).values(**dataclasses.asdict(gap.ref), **values)
        notice_id = case((_c.status == GapStatus.RETRYING, _c.notice_id))
        upsert = insert.on_conflict_do_update(index_elements=["message_id"], set_=values | {"notice_id": notice_id})
        await connection.execute(upsert)

    @staticmethod
    async def close(connection: AsyncConnection, ref: MessageRef) -> None:
        """Note that a later scan has ended. The gap remains, for good, if the upload has a picture that failed."""
        failures = select(uploads.c.not_scanned).where(uploads.c.message_id == ref.message_id).scalar_subquery()
        status = case((failures > 0, GapStatus.FINAL.value), else_=GapStatus.CLOSED.value)
        await connection.execute(update(gaps).where(_c.message_id == ref.message_id).values(status=status))

    @staticmethod
    async def stop_retrying(connection: AsyncConnection, ref: MessageRef) -> None:
        """Note that scanning no longer applies to an upload that was to be tried again."""
        retrying = (_c.message_id == ref.message_id, _c.status == GapStatus.RETRYING)
        await connection.execute(update(gaps).where(*retrying).values(status=GapStatus.FINAL))

    async def listed_on(self, guild_id: int, notice_id: int | None, most: int) -> list[Gap]:
        """The gaps on a notice or, for `None`, those that are still to be put on one."""
        listed = _UNLISTED if notice_id is None else _c.notice_id == notice_id
        query = select(gaps).where(_c.guild_id == guild_id, listed).order_by(_c.noticed_at).limit(most)
        return [_gap(row) for row in await self._database.rows(query)]

    async def latest_notice(self, guild_id: int) -> int | None:
        """The ID of the server's newest notice."""
        query = select(func.max(_c.notice_id)).where(_c.guild_id == guild_id)
        return next(iter(await self._database.column(query)), None)

    async def outdated_notice(self, guild_id: int) -> int | None:
        """The ID of a notice that says something which no longer holds."""
        query = select(_c.notice_id).where(_c.guild_id == guild_id, _OUTDATED).limit(1)
        return next(iter(await self._database.column(query)), None)

    async def note_listed(self, listed: Sequence[Gap], notice_id: int) -> None:
        """Note that a notice shows these as they were read. One that has changed since makes it outdated."""
        each = update(gaps).where(_c.message_id == bindparam("message"))
        rows = [{"message": gap.ref.message_id, "shown": gap.status} for gap in listed]
        if rows:
            await self._database.run(each.values(notice_id=notice_id, status_shown=bindparam("shown")), rows)

    async def servers_behind(self) -> list[int]:
        """The servers with a notice to post or to correct."""
        return await self._database.column(select(_c.guild_id).where(or_(_UNLISTED, _OUTDATED)).distinct())


def _gap(row: Row[*tuple[Any, ...]]) -> Gap:
    ref = MessageRef(row.guild_id, row.channel_id, row.message_id)
    reason = from_json(row.cause) or row.reason
    return Gap(ref, reason, row.noticed_at, GapStatus(row.status))
