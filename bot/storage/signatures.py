"""The signatures of cases' pictures, which let a moderator block a picture whose file is gone."""

from collections.abc import Collection, Mapping

from sqlalchemy import Executable, func, select

from bot import clock
from bot.storage.database import Database
from bot.storage.tables import signatures


class Signatures:
    """Each server's signatures, by the SHA-256 of their files."""

    def __init__(self, database: Database) -> None:
        self._database = database
        insert = database.insert(signatures)
        key = ["guild_id", "sha256"]
        renewed = {"described_at": insert.excluded.described_at}
        replaced = renewed | {"data": insert.excluded.data}
        self._add = insert.on_conflict_do_update(index_elements=key, set_=renewed)
        self._replace = insert.on_conflict_do_update(index_elements=key, set_=replaced)

    async def add(self, guild_id: int, by_hash: Mapping[str, bytes]) -> None:
        """Store signatures. A file that has one already keeps it, and it counts as new."""
        await self._write(self._add, guild_id, by_hash)

    async def replace(self, guild_id: int, by_hash: Mapping[str, bytes]) -> None:
        """Store signatures in place of any that their files had."""
        await self._write(self._replace, guild_id, by_hash)

    async def of(self, guild_id: int, hashes: Collection[str]) -> dict[str, bytes]:
        """The signatures of those of these files that have one."""
        query = select(signatures).where(signatures.c.guild_id == guild_id, signatures.c.sha256.in_(hashes))
        return {row.sha256: row.data for row in await self._database.rows(query)}

    async def too_flat(self, guild_id: int, hashes: Collection[str]) -> set[str]:
        """Which of these files are known to be too blank to have a signature."""
        query = select(signatures.c.sha256).where(
            signatures.c.guild_id == guild_id,
            signatures.c.sha256.in_(hashes),
            func.length(signatures.c.data) == 0,
        )
        return set(await self._database.column(query))

    async def _write(self, statement: Executable, guild_id: int, by_hash: Mapping[str, bytes]) -> None:
        now = clock.now()
        rows = [
            {"guild_id": guild_id, "sha256": sha256, "data": data, "described_at": now}
            for sha256, data in by_hash.items()
        ]
        if rows:
            await self._database.run(statement, rows)
