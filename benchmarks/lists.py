"""How much slower the lists that moderators page through become as a server's cases grow tenfold."""

import dataclasses
import itertools
import random
import statistics
import tempfile
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator
from contextlib import asynccontextmanager
from typing import Any

from sqlalchemy import Table

from benchmarks.bench import Figure
from bot.domain import Case, Decision, Finding, MessageRef, Move, Reason
from bot.domain.audit import Subject
from bot.storage.audit_log import AuditLog
from bot.storage.case_lists import CaseLists
from bot.storage.case_rows import as_row
from bot.storage.database import Database
from bot.storage.store import Store
from bot.storage.tables import audit, cases, decisions

FEW_CASES = 10_000
MANY_CASES = 100_000
MAX_RATIO = 2
ROUNDS = 40
ROWS_PER_INSERT = 2000

GUILD = 1
CHANNEL = 2
MODERATOR = 3
FIRST_MEMBER = 100
MEMBERS = 50  # so few that each one's record grows with the server
CASES_PER_INCIDENT = 5
FINDINGS = (Finding("picture", 1, Reason.FLAGGED, "ab" * 32, score=0.7, classifier="Local model"),)

LISTS: dict[str, Callable[[Database], Awaitable[object]]] = {
    "queue": lambda database: CaseLists(database).queue(GUILD, 0),
    "member": lambda database: CaseLists(database).member_record(GUILD, FIRST_MEMBER, 0),
    "audit": lambda database: AuditLog(database).page(GUILD, 0),
}


async def measure() -> AsyncIterator[Figure]:
    """On SQLite, which is the default."""
    with tempfile.TemporaryDirectory() as folder:
        async for figure in compare(f"sqlite:///{folder}/few.db", f"sqlite:///{folder}/many.db"):
            yield figure


async def compare(few_url: str, many_url: str) -> AsyncIterator[Figure]:
    """Fill two empty databases, and time the first page of each list in both, in turns."""
    async with _filled(few_url, FEW_CASES) as few, _filled(many_url, MANY_CASES) as many:
        for name, read in LISTS.items():
            few_times = []
            many_times = []
            for _ in range(ROUNDS):
                few_times.append(await _milliseconds(read(few)))
                many_times.append(await _milliseconds(read(many)))
            few_median = statistics.median(few_times)
            many_median = statistics.median(many_times)
            ratio = many_median / few_median
            yield Figure(
                f"`/scan {name}` with {MANY_CASES:,} cases, against {FEW_CASES:,}",
                f"{MAX_RATIO}x",
                f"**{ratio:.2f}x** ({many_median:.1f} ms against {few_median:.1f})",
                ratio <= MAX_RATIO,
            )


async def _milliseconds(work: Awaitable[object]) -> float:
    start = time.perf_counter()
    await work
    return 1000 * (time.perf_counter() - start)


@asynccontextmanager
async def _filled(url: str, count: int) -> AsyncIterator[Database]:
    """A server with that many cases, as many decisions, and a tenth as many changes of settings."""
    database = Database(url)
    try:
        await Store(database).open(lambda _: True)
        await _insert(database, cases, _case_rows(count))
        await _insert(database, decisions, _decision_rows(count))
        await _insert(database, audit, _change_rows(count))
        if not database.file:
            async with database.transaction() as connection:
                await connection.exec_driver_sql("ANALYZE")  # which PostgreSQL would soon do by itself
        yield database
    finally:
        await database.close()


async def _insert(database: Database, table: Table, rows: Iterator[dict[str, Any]]) -> None:
    while batch := list(itertools.islice(rows, ROWS_PER_INSERT)):
        await database.run(table.insert(), batch)


def _case_rows(count: int) -> Iterator[dict[str, Any]]:
    """A third are undecided, a fifth belong to incidents, and one in fifty has an appeal waiting."""
    chance = random.Random(0)
    for first_id in range(1, count + 1, CASES_PER_INCIDENT):
        is_incident = chance.random() < 0.2
        for message_id in range(first_id, first_id + CASES_PER_INCIDENT):
            author_id = FIRST_MEMBER + chance.randrange(MEMBERS)
            case = Case(MessageRef(GUILD, CHANNEL, message_id), author_id, message_id, FINDINGS)
            if is_incident:
                case = dataclasses.replace(case, incident_id=first_id)
            if chance.random() > 1 / 3:
                case = dataclasses.replace(
                    case, decision=Decision.REMOVED, decided_by=MODERATOR, decision_id=message_id
                )
            appealed_at = message_id if chance.random() < 0.02 else None
            yield as_row(case) | {"appealed_at": appealed_at, "revision_shown": case.revision}


def _decision_rows(count: int) -> Iterator[dict[str, Any]]:
    common = {"guild_id": GUILD, "number": 0, "move": Move.REMOVE, "decided_by": MODERATOR}
    for number in range(1, count + 1):
        yield common | {"id": number, "message_id": number, "decided_at": number}


def _change_rows(count: int) -> Iterator[dict[str, Any]]:
    common = {
        "guild_id": GUILD,
        "actor_id": MODERATOR,
        "subject": Subject.LOOKUP,
        "old_value": False,
        "new_value": True,
    }
    for number in range(10, count + 1, 10):
        yield common | {"number": number, "changed_at": number}
