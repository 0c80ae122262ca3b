"""The grounds of blocks and safe marks: which case decided what about which picture.

A decision only adds or withdraws grounds. What holds for a picture then follows from all of its grounds, so decisions
can be undone in any order:

- It is one of the server's own entries while any case blocks it. An imported entry waits underneath meanwhile.
- Its exact file passes while a case has marked it safe, unless another has blocked it since.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass

from sqlalchemy import ColumnElement, Double, Table, and_, delete, func, literal, select, update
from sqlalchemy.ext.asyncio import AsyncConnection

from bot import clock
from bot.domain import Decision
from bot.storage.case_rows import REDRAW, the_cases
from bot.storage.members import reconsider_answers
from bot.storage.tables import blocks, cases, displaced_imports, grounds, safe_marks, signatures

MAX_CASES_REREAD = 2000  # the latest of a server, in search of cards that mention a picture
_IMPORT_COLUMNS = ("guild_id", "sha256", "fingerprint", "added_by", "added_at", "import_id")


@dataclass(frozen=True, slots=True)
class Ground:
    """One case's block or safe mark of one picture."""

    message_id: int
    number: int
    sha256: str
    decision: Decision
    decided_by: int | None
    decided_at: float
    decision_id: int | None = None
    age_restricted: bool = False
    precedence: int | None = None  # None for a new one, which goes above the picture's others
    fingerprint: bytes = b""  # what a case of release 0.1 has in place of a signature

    @property
    def case_key(self) -> tuple[int, int]:
        return self.message_id, self.number


class Grounds:
    """One server's grounds, within one transaction. Call `settle` after changing them."""

    def __init__(self, connection: AsyncConnection, guild_id: int) -> None:
        self._connection = connection
        self._guild_id = guild_id
        self._touched: set[str] = set()
        self._fingerprints: dict[str, bytes] = {}
        self.ended_safe_marks: set[str] = set()  # filled in by `settle`

    async def of_cases(self, keys: Iterable[tuple[int, int]]) -> list[Ground]:
        return await self._read(the_cases(grounds, keys))

    async def of_pictures(self, hashes: Collection[str]) -> list[Ground]:
        return await self._read(grounds.c.sha256.in_(hashes))

    async def add(self, wanted: Sequence[Ground]) -> list[Ground]:
        """Returns those that were not there yet."""
        standing = await self.of_pictures({ground.sha256 for ground in wanted})
        known = {_identity(ground) for ground in standing}
        new = {_identity(ground): ground for ground in wanted if _identity(ground) not in known}
        on_top = 1 + max((ground.precedence or 0 for ground in standing), default=0)
        rows = []
        for ground in new.values():
            self._touched.add(ground.sha256)
            self._fingerprints[ground.sha256] = ground.fingerprint
            rows.append(self._as_row(ground, on_top))
        if rows:
            await self._connection.execute(grounds.insert(), rows)
        return list(new.values())

    async def withdraw(self, unwanted: Iterable[Ground]) -> None:
        case_keys = defaultdict(list)
        for ground in unwanted:
            case_keys[ground.sha256, ground.decision].append(ground.case_key)
        for (sha256, decision), keys in case_keys.items():
            which = and_(self._about(grounds, [sha256]), grounds.c.decision == decision, the_cases(grounds, keys))
            await self._connection.execute(delete(grounds).where(which))
            await self._connection.execute(update(cases).where(the_cases(cases, keys)).values(REDRAW))
            self._touched.add(sha256)

    async def make_room(self, max_entries: int) -> list[str]:
        """Push the oldest imported entries off a list that has grown too long. Returns which they were."""
        here = blocks.c.guild_id == self._guild_id
        count = await self._connection.scalar(select(func.count()).where(here)) or 0
        if count <= max_entries:
            return []
        oldest = select(blocks.c.sha256).where(here, blocks.c.import_id.is_not(None)).order_by(blocks.c.added_at)
        dropped = list(await self._connection.scalars(oldest.limit(count - max_entries)))
        await self._displace_imports(dropped)
        await self.redraw_cards_about(dropped)
        return dropped

    def readmit_imports(self, hashes: Iterable[str]) -> None:
        """Have `settle` bring back entries that `make_room` pushed off."""
        self._touched.update(hashes)

    async def settle(self) -> None:
        """Bring the entries and safe marks of the pictures whose grounds have changed into line with them."""
        by_picture = defaultdict(list)
        for ground in await self.of_pictures(self._touched):
            by_picture[ground.sha256].append(ground)
        changed = set()
        for sha256 in sorted(self._touched):
            entry_changed = await self._settle_entry(sha256, by_picture[sha256])
            mark_changed = await self._settle_safe_mark(sha256, by_picture[sha256])
            if entry_changed or mark_changed:
                changed.add(sha256)
        self._touched = set()
        await self.redraw_cards_about(changed)

    async def redraw_cards_about(self, hashes: Collection[str]) -> None:
        """These pictures' entries or safe marks have come or gone. Cards and answers that tell of them must follow."""
        if not hashes:
            return
        hashes = set(hashes)
        keys = {ground.case_key for ground in await self.of_pictures(hashes)}
        latest = (
            select(cases.c.message_id, cases.c.number, cases.c.decision, cases.c.findings)
            .where(cases.c.guild_id == self._guild_id)
            .order_by(cases.c.opened_at.desc())
            .limit(MAX_CASES_REREAD)
        )
        for row in await self._connection.execute(latest):
            fields = ("entry", "sha256", "copy_of") if row.decision else ("entry",)
            if any(finding.get(field) in hashes for finding in row.findings for field in fields):
                keys.add((row.message_id, row.number))
        if keys:
            await self._connection.execute(update(cases).where(the_cases(cases, keys)).values(REDRAW))
            await reconsider_answers(self._connection, keys)

    async def _settle_entry(self, sha256: str, standing: Sequence[Ground]) -> bool:
        """Returns whether the entry has come or gone."""
        blocking = [ground for ground in standing if ground.decision is Decision.BLOCKED]
        own_entry = and_(self._about(blocks, [sha256]), blocks.c.import_id.is_(None))
        if not blocking:
            removed = await self._connection.execute(delete(blocks).where(own_entry))
            return await self._restore_import(sha256) or removed.rowcount > 0

        first = min(blocking, key=lambda ground: (ground.decided_at, ground.message_id))
        origin = {"message_id": first.message_id, "added_by": first.decided_by, "added_at": first.decided_at}
        updated = await self._connection.execute(update(blocks).where(own_entry).values(origin))
        if updated.rowcount:
            return False
        await self._displace_imports([sha256])
        signature = select(signatures.c.data).where(self._about(signatures, [sha256])).scalar_subquery()
        data = func.coalesce(signature, self._fingerprints.get(sha256, b""))
        await self._connection.execute(
            blocks.insert().values(guild_id=self._guild_id, sha256=sha256, fingerprint=data, **origin)
        )
        return True

    async def _settle_safe_mark(self, sha256: str, standing: Sequence[Ground]) -> bool:
        """Returns whether the mark has come or gone."""
        removed = await self._connection.execute(delete(safe_marks).where(self._about(safe_marks, [sha256])))
        was_marked = removed.rowcount > 0
        marking = safe_grounds_in_force(standing)
        if marking:
            row = {
                "guild_id": self._guild_id,
                "sha256": sha256,
                "message_id": marking[0].message_id,
                "age_restricted": marking[0].age_restricted,
            }
            await self._connection.execute(safe_marks.insert(), row)
        elif was_marked:
            self.ended_safe_marks.add(sha256)
        return was_marked != bool(marking)

    async def _displace_imports(self, hashes: Collection[str]) -> None:
        imported = and_(self._about(blocks, hashes), blocks.c.import_id.is_not(None))
        rows = select(*blocks.c[_IMPORT_COLUMNS], literal(clock.now(), Double)).where(imported)
        superseded = list(await self._connection.scalars(select(blocks.c.sha256).where(imported)))
        await self._connection.execute(delete(displaced_imports).where(self._about(displaced_imports, superseded)))
        await self._connection.execute(displaced_imports.insert().from_select([*_IMPORT_COLUMNS, "displaced_at"], rows))
        await self._connection.execute(delete(blocks).where(imported))

    async def _restore_import(self, sha256: str) -> bool:
        statement = delete(displaced_imports).where(self._about(displaced_imports, [sha256]))
        row = (await self._connection.execute(statement.returning(*displaced_imports.c[_IMPORT_COLUMNS]))).first()
        imported_again = await self._connection.scalar(select(func.count()).where(self._about(blocks, [sha256])))
        if row is None or imported_again:
            return False
        await self._connection.execute(blocks.insert().values(**row._asdict(), message_id=0))
        return True

    async def _read(self, condition: ColumnElement[bool]) -> list[Ground]:
        rows = await self._connection.execute(select(grounds).where(grounds.c.guild_id == self._guild_id, condition))
        return [
            Ground(
                row.message_id,
                row.number,
                row.sha256,
                Decision(row.decision),
                row.decided_by,
                row.decided_at,
                row.decision_id,
                row.age_restricted,
                row.precedence,
            )
            for row in rows
        ]

    def _as_row(self, ground: Ground, on_top: int) -> dict[str, object]:
        return {
            "guild_id": self._guild_id,
            "message_id": ground.message_id,
            "number": ground.number,
            "sha256": ground.sha256,
            "decision": ground.decision,
            "decided_by": ground.decided_by,
            "decided_at": ground.decided_at,
            "decision_id": ground.decision_id,
            "age_restricted": ground.age_restricted,
            "precedence": on_top if ground.precedence is None else ground.precedence,
        }

    def _about(self, table: Table, hashes: Collection[str]) -> ColumnElement[bool]:
        return and_(table.c.guild_id == self._guild_id, table.c.sha256.in_(hashes))


def safe_grounds_in_force(standing: Sequence[Ground]) -> list[Ground]:
    """Of one picture's grounds, the safe marks that no block has followed. The one that reaches furthest is first."""
    blocking = [ground.precedence or 0 for ground in standing if ground.decision is Decision.BLOCKED]
    latest_block = max(blocking, default=0)
    marking = [
        ground for ground in standing if ground.decision is Decision.SAFE and (ground.precedence or 0) >= latest_block
    ]
    return sorted(marking, key=lambda ground: (ground.age_restricted, ground.decided_at, ground.message_id))


def _identity(ground: Ground) -> tuple[int, int, str, Decision]:
    return ground.message_id, ground.number, ground.sha256, ground.decision
