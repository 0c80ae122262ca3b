"""What moderators decided about pictures: blocks and safe marks."""

import time
from collections.abc import Sequence

from sqlalchemy import delete, func, select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Block, Finding, MessageRef
from bot.storage.database import Database
from bot.storage.tables import blocks, safe_marks

_PAGE = 2000


class Marks:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def block(self, connection: AsyncConnection, ref: MessageRef, found: Sequence[Finding], by: int) -> None:
        for finding in found:
            row = _mark(ref, finding) | {"added_by": by, "added_at": time.time()}
            insert = self._database.insert(blocks).values(**row, fingerprint=bytes.fromhex(finding.fingerprint))
            await connection.execute(insert.on_conflict_do_nothing())
            marked = (safe_marks.c.guild_id == ref.guild_id, safe_marks.c.sha256 == finding.sha256)
            await connection.execute(delete(safe_marks).where(*marked))

    async def mark_safe(self, connection: AsyncConnection, ref: MessageRef, found: Sequence[Finding]) -> None:
        for finding in found:
            await connection.execute(self._database.insert(safe_marks).on_conflict_do_nothing(), _mark(ref, finding))

    @staticmethod
    async def withdraw(connection: AsyncConnection, ref: MessageRef) -> None:
        """Take back the blocks and safe marks that came from one message, and no others."""
        for table in (blocks, safe_marks):
            from_there = (table.c.guild_id == ref.guild_id, table.c.message_id == ref.message_id)
            await connection.execute(delete(table).where(*from_there))

    async def unblock(self, guild_id: int, hashes: Sequence[str]) -> int:
        return await self._database.run(
            delete(blocks).where(blocks.c.guild_id == guild_id, blocks.c.sha256.in_(hashes))
        )

    async def safe_hashes(self, guild_id: int) -> frozenset[str]:
        query = select(safe_marks.c.sha256).where(safe_marks.c.guild_id == guild_id)
        return frozenset(await self._database.column(query))

    async def fingerprints(self, guild_id: int) -> list[tuple[str, bytes]]:
        """Read in pages, so that a long list never holds the event loop."""
        found: list[tuple[str, bytes]] = []
        query = select(blocks.c.sha256, blocks.c.fingerprint).where(blocks.c.guild_id == guild_id)
        while True:
            after = blocks.c.sha256 > (found[-1][0] if found else "")
            page = await self._database.rows(query.where(after).order_by(blocks.c.sha256).limit(_PAGE))
            found += [(row.sha256, row.fingerprint) for row in page]
            if len(page) < _PAGE:
                return found

    async def count_blocks(self, guild_id: int) -> int:
        return int((await self._database.column(select(func.count()).where(blocks.c.guild_id == guild_id)))[0])

    async def newest_blocks(self, guild_id: int, skip: int, most: int) -> list[Block]:
        query = select(blocks).where(blocks.c.guild_id == guild_id).order_by(blocks.c.added_at.desc(), blocks.c.sha256)
        rows = await self._database.rows(query.offset(skip).limit(most))
        return [Block(row.sha256, row.added_by, row.added_at) for row in rows]


def _mark(ref: MessageRef, finding: Finding) -> dict[str, object]:
    return {"guild_id": ref.guild_id, "sha256": finding.sha256, "message_id": ref.message_id}
