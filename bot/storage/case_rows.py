"""Turning cases into rows and back."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from sqlalchemy import ColumnElement, Row, Table, and_, select
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Appeal, Block, Case, Decision, Finding, MessageRef, Reason, Step
from bot.storage.tables import blocks, cases, grounds, notices, reporters

CHANGING = ("findings", "removal", "timeout", "timeout_until", "decision", "decided_by", "reports", "appeal_answered")
_FIXED = ("number", "author_id", "opened_at", "posted_at", "posted_as", "incident_id", "revision")
REDRAW = {"revision": cases.c.revision + 1}
REMOVAL_NOTICE, ANSWER_NOTICE = "removal", "answer"


def the_case(table: Table, case: Case) -> ColumnElement[bool]:
    return and_(table.c.message_id == case.ref.message_id, table.c.number == case.number)


def key_of(case: Case) -> dict[str, int]:
    return {"guild_id": case.ref.guild_id, "message_id": case.ref.message_id, "number": case.number}


def as_row(case: Case) -> dict[str, Any]:
    values = {name: getattr(case, name) for name in (*CHANGING, *_FIXED)}
    findings = [dataclasses.asdict(finding) for finding in case.findings]
    return values | dataclasses.asdict(case.ref) | {"findings": findings, "revision_shown": 0}


def read_case(row: Row[*tuple[Any, ...]]) -> Case:
    plain = (*_FIXED, "timeout_until", "decided_by", "posting_since", "timed_out_id", "reports", "appeal_answered")
    return Case(
        ref=MessageRef(row.guild_id, row.channel_id, row.message_id),
        findings=tuple(Finding(**fields | {"reason": Reason(fields["reason"])}) for fields in row.findings),
        removal=row.removal and Step(row.removal),
        timeout=row.timeout and Step(row.timeout),
        decision=row.decision and Decision(row.decision),
        card=row.card_id and MessageRef(row.guild_id, row.card_channel_id, row.card_id),
        appeal=row.appealed_at and Appeal(row.appealed_at, row.appeal_reason, row.appeal_announced),
        **{name: getattr(row, name) for name in plain},
    )


async def with_details(connection: AsyncConnection, some: Sequence[Case]) -> list[Case]:
    """Add what other tables know of these cases, which are of one server. A table is read only if it may know."""

    async def rows_of(table: Table, concerned: Sequence[Case]) -> defaultdict[tuple[int, int], list[Any]]:
        found = defaultdict(list)
        if ids := {case.ref.message_id for case in concerned}:
            for row in await connection.execute(select(table).where(table.c.message_id.in_(ids))):
                found[row.message_id, row.number].append(row)
        return found

    reported = await rows_of(reporters, [case for case in some if case.reports])
    told = await rows_of(notices, [case for case in some if case.removal is Step.DONE])
    standing = await rows_of(grounds, [case for case in some if _marks(case)])
    listed = {}
    if matched := {finding.entry for case in some for finding in case.findings if finding.entry}:
        query = select(*blocks.c["sha256", "added_by", "added_at", "import_id"]).where(blocks.c.sha256.in_(matched))
        rows = await connection.execute(query.where(blocks.c.guild_id == some[0].ref.guild_id))
        listed = {row.sha256: Block(*row) for row in rows}
    return [
        dataclasses.replace(
            case,
            reporters=tuple(row.user_id for row in sorted(reported[key], key=lambda row: row.reported_at)),
            notice=next((Step(row.state) for row in told[key] if row.kind == REMOVAL_NOTICE), None),
            lapsed=frozenset(_marks(case) - {row.sha256 for row in standing[key] if row.decision == case.decision}),
            entries=tuple(listed[finding.entry] for finding in case.findings if finding.entry in listed),
        )
        for case in some
        for key in [(case.ref.message_id, case.number)]
    ]


def _marks(case: Case) -> set[str]:
    """The pictures that its decision blocks or marks safe."""
    if case.decision is Decision.BLOCKED:
        return {finding.blocked_as for finding in case.objections if finding.blocked_as}
    return {finding.sha256 for finding in case.objections if finding.sha256 and case.decision is Decision.SAFE}
