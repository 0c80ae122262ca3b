"""Turning cases into rows and back."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import ColumnElement, Row, Table, and_, tuple_

from bot.domain import Appeal, Author, Case, Decision, Finding, MessageRef, Place, Reason, RuleTarget, Step
from bot.i18n.codes import from_json, to_json
from bot.storage.tables import cases

# The columns that saving a case again overwrites.
CHANGING = (
    "findings",
    "edited_out",
    "removal",
    "timeout",
    "timeout_until",
    "thread_removal",
    "decision",
    "decided_by",
    "decision_id",
    "reports",
    "appeal_answered",
)
REDRAW = {"revision": cases.c.revision + 1}
REMOVAL_NOTICE = "removal"
ANSWER_NOTICE = "answer"

AnyRow = Row[*tuple[Any, ...]]


def the_case(table: Table, case: Case) -> ColumnElement[bool]:
    """Picks a case's rows in any table that has a case's key."""
    return and_(table.c.message_id == case.ref.message_id, table.c.number == case.number)


def the_cases(table: Table, keys: Iterable[tuple[int, int]]) -> ColumnElement[bool]:
    """Like `the_case`, for several. The first condition lets SQLite use the primary key."""
    keys = list(keys)
    message_ids = {message_id for message_id, _ in keys}
    return and_(table.c.message_id.in_(message_ids), tuple_(table.c.message_id, table.c.number).in_(keys))


def key_of(case: Case) -> dict[str, int]:
    """The columns by which other tables refer to a case."""
    return {"guild_id": case.ref.guild_id, "message_id": case.ref.message_id, "number": case.number}


def card_in(row: AnyRow) -> MessageRef | None:
    """The card that a row names, if one was posted."""
    if row.card_id is None:
        return None
    return MessageRef(row.guild_id, row.card_channel_id, row.card_id)


def card_values(card: MessageRef | None) -> dict[str, int | None]:
    """The columns that name a card."""
    if card is None:
        return {"card_channel_id": None, "card_id": None}
    return {"card_channel_id": card.channel_id, "card_id": card.message_id}


def as_row(case: Case) -> dict[str, Any]:
    """The values to insert for a case."""
    return key_of(case) | {
        "channel_id": case.ref.channel_id,
        "author_id": case.author_id,
        "author": dataclasses.asdict(case.author) if case.author_id else None,
        "place": dataclasses.asdict(case.place) if case.place else None,
        "opened_at": case.opened_at,
        "posted_at": case.posted_at,
        "posted_as": case.posted_as,
        "incident_id": case.incident_id,
        "findings": [_finding_as_json(finding) for finding in case.findings],
        "picture_count": case.picture_count,
        "edited_out": case.edited_out,
        "removal": case.removal,
        "timeout": case.timeout,
        "timeout_until": case.timeout_until,
        "thread_removal": case.thread_removal,
        "decision": case.decision,
        "decided_by": case.decided_by,
        "decision_id": case.decision_id,
        "reports": case.reports,
        "appeal_answered": case.appeal_answered,
        "revision": case.revision,
        "revision_shown": 0,
    }


def read_case(row: AnyRow) -> Case:
    """The case in a row, without what other tables know of it."""
    return Case(
        ref=MessageRef(row.guild_id, row.channel_id, row.message_id),
        number=row.number,
        author_id=row.author_id,
        author=_read_author(row.author),
        place=_read_place(row.place),
        opened_at=row.opened_at,
        posted_at=row.posted_at,
        posted_as=row.posted_as,
        incident_id=row.incident_id,
        findings=tuple(_read_finding(fields) for fields in row.findings),
        picture_count=row.picture_count,
        removal=row.removal and Step(row.removal),
        timeout=row.timeout and Step(row.timeout),
        timeout_until=row.timeout_until,
        timed_out_id=row.timed_out_id,
        thread_removal=row.thread_removal and Step(row.thread_removal),
        decision=row.decision and Decision(row.decision),
        decided_by=row.decided_by,
        decision_id=row.decision_id,
        reports=row.reports,
        appeal=row.appealed_at and Appeal(row.appealed_at, row.appeal_reason, row.appeal_announced),
        appeal_answered=row.appeal_answered,
        card=card_in(row),
        posting_since=row.posting_since,
        revision=row.revision,
    )


def _finding_as_json(finding: Finding) -> dict[str, Any]:
    values = {field.name: getattr(finding, field.name) for field in dataclasses.fields(finding)}
    return values | {"note": to_json(finding.note)}


def _read_finding(fields: dict[str, Any]) -> Finding:
    converted = {"reason": Reason(fields["reason"]), "note": from_json(fields.get("note"))}
    return Finding(**fields | converted)


def _read_author(fields: Mapping[str, Any] | None) -> Author:
    if fields is None:
        return Author()
    roles = fields["roles"]
    return Author(fields["name"], fields["joined_at"], None if roles is None else tuple(roles))


def _read_place(fields: Mapping[str, Any] | None) -> Place | None:
    if fields is None:
        return None
    rules = tuple(RuleTarget(*target) for target in fields["rules"])
    return Place(tuple(fields["lineage"]), fields["age_restricted"], rules)
