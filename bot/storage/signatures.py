"""The signatures of cases' pictures, which let a moderator block a picture whose file is gone."""

import time
from collections.abc import Collection, Mapping

from sqlalchemy import func, select

from bot.storage.database import Database
from bot.storage.tables import signatures

_c = signatures.c


class Signatures:
    def __init__(self, database: Database) -> None:
        self._database = database
        insert = database.insert(signatures)
        renewed = {"described_at": insert.excluded.described_at}
        self._add = insert.on_conflict_do_update(index_elements=["guild_id", "sha256"], set_=renewed)

    async def add(self, guild_id: int, described: Mapping[str, bytes]) -> None:
        common = {"guild_id": guild_id, "described_at": time.time()}
        if rows := [common | {"sha256": sha256, "data": data} for sha256, data in described.items()]:
            await self._database.run(self._add, rows)

    async def of(self, guild_id: int, hashes: Collection[str]) -> dict[str, bytes]:
        rows = await self._database.rows(select(signatures).where(_c.guild_id == guild_id, _c.sha256.in_(hashes)))
        return {row.sha256: row.data for row in rows}

    async def too_flat(self, guild_id: int, hashes: Collection[str]) -> set[str]:
        flat = (_c.guild_id == guild_id, _c.sha256.in_(hashes), func.length(_c.data) == 0)
        return set(await self._database.column(select(_c.sha256).where(*flat)))
