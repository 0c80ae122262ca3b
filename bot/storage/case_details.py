"""Filling in what other tables know of some cases. A table is read only if it may know something."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Table, select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Block, Case, Decision, Step
from bot.storage.case_rows import REMOVAL_NOTICE, AnyRow
from bot.storage.tables import blocks, notices, reporters, safe_marks


async def with_details(connection: AsyncConnection, some: Sequence[Case]) -> list[Case]:
    """These cases of one server, with all that their cards say."""
    reports = await _rows_by_case(connection, reporters, [case for case in some if case.reports])
    sent = await _rows_by_case(connection, notices, [case for case in some if case.removal is Step.DONE])
    entries = await _entries(connection, some)
    marks = await _safe_marks(connection, some)
    own_entries = {sha256 for sha256, entry in entries.items() if not entry.import_id}

    detailed = []
    for case in some:
        in_order = sorted(reports[case.key], key=lambda row: row.reported_at)
        removal_notices = [Step(row.state) for row in sent[case.key] if row.kind == REMOVAL_NOTICE]
        detailed.append(
            dataclasses.replace(
                case,
                reporters=tuple(row.user_id for row in in_order),
                report_reasons=tuple((row.user_id, row.reason) for row in in_order if row.reason),
                notice=next(iter(removal_notices), None),
                entries=tuple(entries[finding.entry] for finding in case.findings if finding.entry in entries),
                blocked=frozenset(_entry_names(case) & own_entries),
                lapsed=_lapsed(case, own_entries, marks),
            )
        )
    return detailed


async def _rows_by_case(
    connection: AsyncConnection, table: Table, some: Sequence[Case]
) -> defaultdict[tuple[int, int], list[AnyRow]]:
    found = defaultdict(list)
    message_ids = {case.ref.message_id for case in some}
    if message_ids:
        for row in await connection.execute(select(table).where(table.c.message_id.in_(message_ids))):
            found[row.message_id, row.number].append(row)
    return found


async def _entries(connection: AsyncConnection, some: Sequence[Case]) -> dict[str, Block]:
    """The entries that these cases matched or made, by SHA-256."""
    wanted = {finding.entry for case in some for finding in case.findings if finding.entry}
    for case in some:
        if case.decision or case.appeal:
            wanted |= _entry_names(case)
    if not wanted:
        return {}
    query = select(blocks.c.sha256, blocks.c.added_by, blocks.c.added_at, blocks.c.import_id)
    query = query.where(blocks.c.guild_id == some[0].ref.guild_id, blocks.c.sha256.in_(wanted))
    return {row.sha256: Block(*row) for row in await connection.execute(query)}


async def _safe_marks(connection: AsyncConnection, some: Sequence[Case]) -> set[str]:
    wanted = set()
    for case in some:
        if case.decision is Decision.SAFE:
            wanted |= _files(case)
    if not wanted:
        return set()
    query = select(safe_marks.c.sha256).where(safe_marks.c.guild_id == some[0].ref.guild_id)
    return set(await connection.scalars(query.where(safe_marks.c.sha256.in_(wanted))))


def _lapsed(case: Case, own_entries: set[str], marks: set[str]) -> frozenset[str]:
    if case.decision is Decision.BLOCKED:
        return frozenset(_entry_names(case) - own_entries)
    if case.decision is Decision.SAFE:
        return frozenset(_files(case) - marks)
    return frozenset()


def _entry_names(case: Case) -> set[str]:
    return {finding.blocked_as for finding in case.at_issue if finding.blocked_as}


def _files(case: Case) -> set[str]:
    return {finding.sha256 for finding in case.at_issue if finding.sha256}
