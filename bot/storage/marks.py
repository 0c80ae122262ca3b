"""What moderators decided about pictures: blocks and safe marks, and the cases that each rests on."""

import time
from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import ColumnElement, and_, bindparam, delete, exists, func, select, tuple_, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Block, Case, Decision, Finding, MessageRef
from bot.storage.case_rows import REDRAW, key_of
from bot.storage.database import Database
from bot.storage.tables import blocks, cases, grounds, safe_marks, signatures

_PAGE = 100  # entries run to 32 kB
_BLOCK = blocks.c["sha256", "added_by", "added_at", "import_id"]
_SAFE_AMONG = select(safe_marks.c.sha256).where(  # before every removal, so it is built once
    safe_marks.c.guild_id == bindparam("guild"), safe_marks.c.sha256.in_(bindparam("hashes", expanding=True))
)


class Marks:
    def __init__(self, database: Database) -> None:
        self._database = database

    async def block(self, connection: AsyncConnection, ref: MessageRef, found: Sequence[Finding], by: int) -> None:
        """Kept from 0.1."""
        await self.block_all(connection, [Case(ref, None, 0, tuple(found), decided_by=by)])

    async def mark_safe(self, connection: AsyncConnection, ref: MessageRef, found: Sequence[Finding]) -> None:
        """Kept from 0.1."""
        await self.mark_all_safe(connection, [Case(ref, None, 0, tuple(found))])

    @staticmethod
    async def withdraw(connection: AsyncConnection, ref: MessageRef) -> None:
        """Kept from 0.1."""
        await Marks.withdraw_all(connection, [Case(ref, None, 0, ())])

    async def block_all(self, connection: AsyncConnection, some: Sequence[Case], but: Collection[str] = ()) -> None:
        """Block the pictures of one server's cases, apart from some. A block ends a safe mark on the same file."""
        pairs = [(c, f) for c in some for f in c.objections if f.blocked_as and f.blocked_as not in but]
        if not pairs:
            return
        guild_id = some[0].ref.guild_id
        for sha256, (case, finding) in {finding.blocked_as: (case, finding) for case, finding in pairs[::-1]}.items():
            that = (signatures.c.guild_id == guild_id, signatures.c.sha256 == sha256)
            described = select(signatures.c.data).where(*that).scalar_subquery()
            row = {"message_id": case.ref.message_id, "added_by": case.decided_by, "added_at": time.time()}
            row_with_data = row | {"fingerprint": func.coalesce(described, bytes.fromhex(finding.fingerprint))}
            insert = self._database.insert(blocks).values(guild_id=guild_id, sha256=sha256, **row_with_data)
            own = row | {"fingerprint": insert.excluded.fingerprint, "import_id": None}
            imported = blocks.c.import_id.is_not(None)
            upsert = insert.on_conflict_do_update(index_elements=blocks.primary_key, set_=own, where=imported)
            await connection.execute(upsert)
        await self._add_grounds(connection, Decision.BLOCKED, [(case, f.blocked_as) for case, f in pairs])
        await _end(connection, guild_id, Decision.SAFE, {f.sha256 for _, f in pairs if f.sha256})

    async def mark_all_safe(self, connection: AsyncConnection, some: Sequence[Case]) -> None:
        if pairs := [(case, finding.sha256) for case in some for finding in case.objections if finding.sha256]:
            rows = [{"guild_id": c.ref.guild_id, "message_id": c.ref.message_id, "sha256": sha} for c, sha in pairs]
            await connection.execute(self._database.insert(safe_marks).on_conflict_do_nothing(), rows)
            await self._add_grounds(connection, Decision.SAFE, pairs)

    @staticmethod
    async def withdraw_all(connection: AsyncConnection, some: Sequence[Case]) -> None:
        """Take back what one server's cases decided. A mark that another case also made stays, in that one's name."""
        theirs = tuple_(grounds.c.message_id, grounds.c.number).in_([(c.ref.message_id, c.number) for c in some])
        gone = (await connection.execute(delete(grounds).where(theirs).returning(grounds))).all()
        for decision, table in ((Decision.BLOCKED, blocks), (Decision.SAFE, safe_marks)):
            if not (hashes := {row.sha256 for row in gone if row.decision == decision}):
                continue
            affected = and_(table.c.guild_id == gone[0].guild_id, table.c.sha256.in_(hashes))
            left = (grounds.c.guild_id == table.c.guild_id, grounds.c.sha256 == table.c.sha256)
            others = and_(*left, grounds.c.decision == decision)
            await connection.execute(delete(table).where(affected, ~exists().where(others)))
            if table is blocks:
                first = select(grounds).where(others).order_by(grounds.c.decided_at, grounds.c.message_id).limit(1)
                columns = {"message_id": "message_id", "added_by": "decided_by", "added_at": "decided_at"}
                heir = {to: first.with_only_columns(grounds.c[of]).scalar_subquery() for to, of in columns.items()}
                await connection.execute(update(blocks).where(affected).values(heir))

    @staticmethod
    async def drop_imported_past(connection: AsyncConnection, guild_id: int, limit: int) -> None:
        """The oldest imported entries make room for a server's own."""
        here = blocks.c.guild_id == guild_id
        if (excess := (await connection.scalar(select(func.count()).where(here)) or 0) - limit) > 0:
            imported = select(blocks.c.sha256).where(here, blocks.c.import_id.is_not(None)).order_by(blocks.c.added_at)
            await connection.execute(
                delete(blocks).where(here, blocks.c.sha256.in_(imported.limit(excess).correlate(None)))
            )

    async def unblock(self, guild_id: int, hashes: Sequence[str]) -> int:
        async with self._database.transaction() as connection:
            return await _end(connection, guild_id, Decision.BLOCKED, hashes)

    async def describe_anew(self, guild_id: int, described: Mapping[str, bytes]) -> None:
        for sha256, data in described.items():
            await self._database.run(update(blocks).where(_entries(guild_id, [sha256])).values(fingerprint=data))

    async def safe_hashes(self, guild_id: int) -> frozenset[str]:
        query = select(safe_marks.c.sha256).where(safe_marks.c.guild_id == guild_id)
        return frozenset(await self._database.column(query))

    async def safe_among(self, guild_id: int, hashes: Collection[str]) -> set[str]:
        return {
            row.sha256 for row in await self._database.rows(_SAFE_AMONG, {"guild": guild_id, "hashes": list(hashes)})
        }

    async def blocked_by_others(
        self, guild_id: int, hashes: Collection[str], message_ids: Collection[int]
    ) -> list[str]:
        """Which of these files are blocked on the grounds of some other message."""
        blocked = (grounds.c.guild_id == guild_id, grounds.c.sha256.in_(hashes), grounds.c.decision == Decision.BLOCKED)
        others = select(grounds.c.sha256).where(*blocked, grounds.c.message_id.not_in(message_ids))
        return await self._database.column(others.distinct())

    async def origins(self, guild_id: int) -> dict[str, int | None]:
        """Each entry's import, or `None` for the server's own."""
        rows = await self._database.rows(select(*blocks.c["sha256", "import_id"]).where(blocks.c.guild_id == guild_id))
        return {row.sha256: row.import_id for row in rows}

    async def fingerprints(self, guild_id: int) -> list[tuple[str, bytes]]:
        """Kept from 0.1. Read in pages, so that a long list never holds the event loop."""
        found: list[tuple[str, bytes]] = []
        while page := await self.page(guild_id, after=found[-1][0] if found else ""):
            found += page
        return found

    async def page(self, guild_id: int, after: str) -> list[tuple[str, bytes]]:
        query = select(blocks.c.sha256, blocks.c.fingerprint).where(blocks.c.guild_id == guild_id)
        rows = await self._database.rows(query.where(blocks.c.sha256 > after).order_by(blocks.c.sha256).limit(_PAGE))
        return [(row.sha256, row.fingerprint) for row in rows]

    async def count_blocks(self, guild_id: int) -> int:
        return int((await self._database.column(select(func.count()).where(blocks.c.guild_id == guild_id)))[0])

    async def entries(self, guild_id: int, hashes: Collection[str]) -> list[Block]:
        return [Block(*row) for row in await self._database.rows(select(*_BLOCK).where(_entries(guild_id, hashes)))]

    async def newest_blocks(self, guild_id: int, skip: int, most: int) -> list[Block]:
        query = select(*_BLOCK).where(blocks.c.guild_id == guild_id).order_by(blocks.c.added_at.desc(), blocks.c.sha256)
        return [Block(*row) for row in await self._database.rows(query.offset(skip).limit(most))]

    async def _add_grounds(
        self, connection: AsyncConnection, decision: Decision, pairs: Sequence[tuple[Case, str | None]]
    ) -> None:
        common = {"decision": decision, "decided_at": time.time()}
        rows = [key_of(case) | common | {"sha256": sha256, "decided_by": case.decided_by} for case, sha256 in pairs]
        await connection.execute(self._database.insert(grounds).on_conflict_do_nothing(), rows)


def _entries(guild_id: int, hashes: Collection[str]) -> ColumnElement[bool]:
    return and_(blocks.c.guild_id == guild_id, blocks.c.sha256.in_(hashes))


async def _end(connection: AsyncConnection, guild_id: int, decision: Decision, hashes: Collection[str]) -> int:
    """Remove marks whatever they rest on, and have the cards that tell of them drawn again."""
    ended = (grounds.c.guild_id == guild_id, grounds.c.sha256.in_(hashes), grounds.c.decision == decision)
    told_of_them = tuple_(cases.c.message_id, cases.c.number).in_(
        select(*grounds.c["message_id", "number"]).where(*ended)
    )
    await connection.execute(update(cases).where(told_of_them).values(REDRAW))
    await connection.execute(delete(grounds).where(*ended))
    table = blocks if decision is Decision.BLOCKED else safe_marks
    return (
        await connection.execute(delete(table).where(table.c.guild_id == guild_id, table.c.sha256.in_(hashes)))
    ).rowcount
