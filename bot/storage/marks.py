"""Each server's blocklist and safe marks. Decisions change them through `Grounds`."""

from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import ColumnElement, and_, bindparam, delete, func, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot import clock
from bot.domain import Block, Decision, Finding, MessageRef, SafeMark
from bot.storage.case_rows import AnyRow, card_in
from bot.storage.database import Database
from bot.storage.grounds import Ground, Grounds, safe_grounds_in_force
from bot.storage.tables import blocks, cases, displaced_imports, grounds, safe_marks, signatures

_SIGNATURES_PER_PAGE = 100  # they run to 32 kB
_BLOCK_COLUMNS = blocks.c["sha256", "added_by", "added_at", "import_id"]
_CASE_OF_GROUND = and_(cases.c.message_id == grounds.c.message_id, cases.c.number == grounds.c.number)

# These run for most look-ups and before every removal, so they are built once.
_ENTRY_SIGNATURES = select(blocks.c.sha256, blocks.c.fingerprint).where(
    blocks.c.guild_id == bindparam("guild"), blocks.c.sha256.in_(bindparam("hashes", expanding=True))
)
_SAFE_AMONG = select(safe_marks.c.sha256, safe_marks.c.age_restricted).where(
    safe_marks.c.guild_id == bindparam("guild"), safe_marks.c.sha256.in_(bindparam("hashes", expanding=True))
)


class Marks:
    """Reads entries and safe marks, and takes them off."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def unblock(self, guild_id: int, hashes: Sequence[str]) -> int:
        """Take entries off the list, whatever they rest on. Returns how many were on it."""
        async with self._database.transaction() as connection:
            server_grounds = Grounds(connection, guild_id)
            for sha256 in hashes:
                # A safe mark that the block had replaced goes too: nobody asked for it to come back.
                standing = await server_grounds.of_pictures([sha256])
                await server_grounds.withdraw(set(standing) - set(safe_grounds_in_force(standing)))
            displaced = and_(displaced_imports.c.guild_id == guild_id, displaced_imports.c.sha256.in_(hashes))
            await connection.execute(delete(displaced_imports).where(displaced))
            statement = delete(blocks).where(_entries(guild_id, hashes)).returning(blocks.c.sha256)
            removed = list(await connection.scalars(statement))
            await server_grounds.settle()
            await server_grounds.redraw_cards_about(removed)
        return len(removed)

    async def unmark(self, guild_id: int, hashes: Sequence[str]) -> int:
        """Take safe marks off, whatever they rest on. Returns how many there were."""
        async with self._database.transaction() as connection:
            server_grounds = Grounds(connection, guild_id)
            standing = await server_grounds.of_pictures(hashes)
            await server_grounds.withdraw(ground for ground in standing if ground.decision is Decision.SAFE)
            await server_grounds.settle()
        return len(server_grounds.ended_safe_marks)

    async def drop_import(self, guild_id: int, import_id: int) -> int:
        """Take what is left of an import off the list. Returns how many entries went."""
        displaced = and_(displaced_imports.c.guild_id == guild_id, displaced_imports.c.import_id == import_id)
        listed = and_(blocks.c.guild_id == guild_id, blocks.c.import_id == import_id)
        async with self._database.transaction() as connection:
            await connection.execute(delete(displaced_imports).where(displaced))
            removed = list(await connection.scalars(delete(blocks).where(listed).returning(blocks.c.sha256)))
            await Grounds(connection, guild_id).redraw_cards_about(removed)
        return len(removed)

    async def replace_signatures(self, guild_id: int, new_signatures: Mapping[str, bytes]) -> None:
        """Give entries a new signature each."""
        for sha256, data in new_signatures.items():
            await self._database.run(update(blocks).where(_entries(guild_id, [sha256])).values(fingerprint=data))

    async def safe_hashes(self, guild_id: int, *, age_restricted: bool = False) -> frozenset[str]:
        """The files that pass in an ordinary channel, or in an age-restricted one."""
        query = select(safe_marks.c.sha256).where(_marks_holding(guild_id, age_restricted))
        return frozenset(await self._database.column(query))

    async def safe_among(self, guild_id: int, hashes: Collection[str]) -> dict[str, bool]:
        """Which of these files are marked safe, each with whether that holds only in age-restricted channels."""
        rows = await self._database.rows(_SAFE_AMONG, {"guild": guild_id, "hashes": list(hashes)})
        return {row.sha256: row.age_restricted for row in rows}

    async def safe_page(self, guild_id: int, after: str) -> list[tuple[str, bytes]]:
        """Like `page`, for all the safe marks. The signature is empty for a mark that has none."""
        same_file = and_(signatures.c.guild_id == safe_marks.c.guild_id, signatures.c.sha256 == safe_marks.c.sha256)
        query = (
            select(safe_marks.c.sha256, signatures.c.data)
            .outerjoin(signatures, same_file)
            .where(safe_marks.c.guild_id == guild_id, safe_marks.c.sha256 > after)
            .order_by(safe_marks.c.sha256)
            .limit(_SIGNATURES_PER_PAGE)
        )
        return [(row.sha256, row.data or b"") for row in await self._database.rows(query)]

    async def entry_signatures(self, guild_id: int, hashes: Collection[str]) -> dict[str, bytes]:
        rows = await self._database.rows(_ENTRY_SIGNATURES, {"guild": guild_id, "hashes": list(hashes)})
        return {row.sha256: row.fingerprint for row in rows}

    async def safe_signatures(self, guild_id: int, hashes: Collection[str]) -> dict[str, bytes]:
        query = select(signatures.c.sha256, signatures.c.data)
        rows = await self._database.rows(
            query.where(signatures.c.guild_id == guild_id, signatures.c.sha256.in_(hashes))
        )
        return {row.sha256: row.data for row in rows}

    async def count_safe_marks(self, guild_id: int) -> int:
        (count,) = await self._database.column(select(func.count()).where(safe_marks.c.guild_id == guild_id))
        return int(count)

    async def newest_safe_marks(self, guild_id: int, skip: int, limit: int) -> list[SafeMark]:
        its_ground = and_(
            grounds.c.guild_id == safe_marks.c.guild_id,
            grounds.c.sha256 == safe_marks.c.sha256,
            grounds.c.message_id == safe_marks.c.message_id,
            grounds.c.decision == Decision.SAFE,
        )
        query = (
            select(safe_marks.c.sha256, safe_marks.c.age_restricted, grounds.c.decided_by, grounds.c.decided_at)
            .add_columns(*_card_of_ground())
            .select_from(safe_marks.join(grounds, its_ground).outerjoin(cases, _CASE_OF_GROUND))
            .where(safe_marks.c.guild_id == guild_id)
            .order_by(grounds.c.decided_at.desc(), safe_marks.c.sha256)
        )
        rows = await self._database.rows(query.offset(skip).limit(limit))
        marks = {row.sha256: _read_safe_mark(row) for row in rows}
        return list(marks.values())

    async def cards_of_entries(self, guild_id: int, hashes: Collection[str]) -> dict[str, MessageRef]:
        """The card on which each of these entries was first blocked, if there was one."""
        query = (
            select(grounds.c.sha256, *_card_of_ground())
            .select_from(grounds.outerjoin(cases, _CASE_OF_GROUND))
            .where(_blocking(guild_id, hashes))
            .order_by(grounds.c.decided_at, grounds.c.message_id)
        )
        found: dict[str, MessageRef] = {}
        for row in await self._database.rows(query):
            card = card_in(row)
            if card:
                found.setdefault(row.sha256, card)
        return found

    async def blocking_decision(self, guild_id: int, sha256: str) -> Ground | None:
        """The first of the grounds on which a picture is blocked now."""
        async with self._database.transaction() as connection:
            standing = await Grounds(connection, guild_id).of_pictures([sha256])
        blocking = [ground for ground in standing if ground.decision is Decision.BLOCKED]
        return min(blocking, key=lambda ground: ground.decided_at, default=None)

    async def origins(self, guild_id: int) -> dict[str, int | None]:
        """Each entry's import, or `None` for the server's own."""
        query = select(blocks.c.sha256, blocks.c.import_id).where(blocks.c.guild_id == guild_id)
        return {row.sha256: row.import_id for row in await self._database.rows(query)}

    async def page(self, guild_id: int, after: str) -> list[tuple[str, bytes]]:
        """The next entries in order of SHA-256, with their signatures."""
        query = (
            select(blocks.c.sha256, blocks.c.fingerprint)
            .where(blocks.c.guild_id == guild_id, blocks.c.sha256 > after)
            .order_by(blocks.c.sha256)
            .limit(_SIGNATURES_PER_PAGE)
        )
        return [(row.sha256, row.fingerprint) for row in await self._database.rows(query)]

    async def count_blocks(self, guild_id: int) -> int:
        (count,) = await self._database.column(select(func.count()).where(blocks.c.guild_id == guild_id))
        return int(count)

    async def entries(self, guild_id: int, hashes: Collection[str]) -> list[Block]:
        rows = await self._database.rows(select(*_BLOCK_COLUMNS).where(_entries(guild_id, hashes)))
        return [Block(*row) for row in rows]

    async def newest_blocks(self, guild_id: int, skip: int, most: int) -> list[Block]:
        query = select(*_BLOCK_COLUMNS).where(blocks.c.guild_id == guild_id)
        query = query.order_by(blocks.c.added_at.desc(), blocks.c.sha256)
        return [Block(*row) for row in await self._database.rows(query.offset(skip).limit(most))]

    # The rest is kept for programs that were written against release 0.1.

    async def block(self, connection: AsyncConnection, ref: MessageRef, found: Sequence[Finding], by: int) -> None:
        """Block the pictures of a message's first case."""
        await self._add_grounds(connection, ref, found, Decision.BLOCKED, by)

    async def mark_safe(self, connection: AsyncConnection, ref: MessageRef, found: Sequence[Finding]) -> None:
        """Mark the pictures of a message's first case safe."""
        await self._add_grounds(connection, ref, found, Decision.SAFE, None)

    @staticmethod
    async def withdraw(connection: AsyncConnection, ref: MessageRef) -> None:
        """Take back what a message's first case blocked or marked safe."""
        server_grounds = Grounds(connection, ref.guild_id)
        await server_grounds.withdraw(await server_grounds.of_cases([(ref.message_id, 0)]))
        await server_grounds.settle()

    async def fingerprints(self, guild_id: int) -> list[tuple[str, bytes]]:
        """Every entry with its signature."""
        found: list[tuple[str, bytes]] = []
        page = await self.page(guild_id, after="")
        while page:
            found += page
            last_sha256, _ = page[-1]
            page = await self.page(guild_id, after=last_sha256)
        return found

    async def _add_grounds(
        self, connection: AsyncConnection, ref: MessageRef, found: Sequence[Finding], decision: Decision, by: int | None
    ) -> None:
        wanted = []
        for finding in found:
            if finding.reason.is_objection and finding.sha256:
                fingerprint = bytes.fromhex(finding.fingerprint)
                wanted.append(
                    Ground(ref.message_id, 0, finding.sha256, decision, by, clock.now(), fingerprint=fingerprint)
                )
        server_grounds = Grounds(connection, ref.guild_id)
        await server_grounds.add(wanted)
        await server_grounds.settle()


def _entries(guild_id: int, hashes: Collection[str]) -> ColumnElement[bool]:
    return and_(blocks.c.guild_id == guild_id, blocks.c.sha256.in_(hashes))


def _blocking(guild_id: int, hashes: Collection[str]) -> ColumnElement[bool]:
    return and_(grounds.c.guild_id == guild_id, grounds.c.sha256.in_(hashes), grounds.c.decision == Decision.BLOCKED)


def _marks_holding(guild_id: int, age_restricted: bool) -> ColumnElement[bool]:
    in_server = safe_marks.c.guild_id == guild_id
    if age_restricted:
        return in_server
    return and_(in_server, ~safe_marks.c.age_restricted)


def _card_of_ground() -> list[ColumnElement[int]]:
    """A ground knows its card itself only once its case has expired."""
    columns: list[ColumnElement[int]] = [grounds.c.guild_id]
    for name in ("card_channel_id", "card_id"):
        columns.append(func.coalesce(cases.c[name], grounds.c[name]).label(name))
    return columns


def _read_safe_mark(row: AnyRow) -> SafeMark:
    return SafeMark(row.sha256, row.decided_by, row.decided_at or None, row.age_restricted, card_in(row))
