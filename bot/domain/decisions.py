"""The record of what moderators did, from which each decision can be undone exactly."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any


class Move(StrEnum):
    """What a moderator can do on a card. The values are stored, and are in buttons' custom IDs."""

    REMOVE = "remove"
    BLOCK = "block"
    MARK_SAFE = "safe"
    TURN_DOWN = "refuse"
    UNDO = "undo"
    DISMISS = "dismiss"
    FORGIVE = "forgive"
    SPARE = "spare"  # take one picture of a blocked album off the blocklist
    REMOVE_RECENT = "recent"  # remove the author's other pictures of the last hour


class EffectKind(StrEnum):
    """The ways in which a decision changes what is stored."""

    CASE_CHANGED = "case changed"
    BLOCK_ADDED = "block added"
    BLOCK_WITHDRAWN = "block withdrawn"
    SAFE_MARK_ADDED = "safe mark added"
    SAFE_MARK_REPLACED = "safe mark replaced"  # by a block of the same file
    IMPORT_DROPPED = "import dropped"  # to make room on a full blocklist
    TIMEOUT_LIFTED = "timeout lifted"


@dataclass(frozen=True, slots=True)
class Effect:
    """One change that a decision made on behalf of one case, with what is needed to reverse it."""

    kind: EffectKind
    message_id: int
    number: int
    sha256: str | None = None
    earlier_moderator_id: int | None = None  # who had made what this replaced. It stands apart so that it can be erased
    before: Mapping[str, Any] = field(default_factory=dict)

    @property
    def case_key(self) -> tuple[int, int]:
        return self.message_id, self.number


@dataclass(frozen=True, slots=True)
class CardKey:
    """Which card is meant: a case's own, by its message and number, or an incident's, which has no number."""

    guild_id: int
    id: int
    number: int | None = None


@dataclass(frozen=True, slots=True)
class DecisionRecord:
    """Who made which move, when, and on which card. It is never changed, except to erase the moderator's ID."""

    id: int  # counts up within a server
    card: CardKey
    move: Move
    decided_by: int | None
    decided_at: float
    undoes: int | None = None
