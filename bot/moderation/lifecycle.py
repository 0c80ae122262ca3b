"""A case's states, and the moves between them. Cards and clicks both go by this table."""

import dataclasses
from collections.abc import Mapping
from enum import Enum, StrEnum, auto

from bot.domain import Case, Decision, Step
from bot.errors import PurrviewError
from bot.moderation import policy
from bot.storage.incidents import Summary

APPEALS_SHOWN = 2  # at a time, on an incident's card


class NotPossible(PurrviewError):
    pass


class State(Enum):
    OPEN = auto()
    WITHDRAWN = auto()  # someone else deleted the message before anyone decided
    APPEALED = auto()
    APPEALED_BLOCK = auto()
    CONFIRMED = auto()
    BLOCKED = auto()
    SAFE = auto()


class Move(StrEnum):
    """The values are in buttons' custom IDs."""

    REMOVE = "remove"
    BLOCK = "block"
    MARK_SAFE = "safe"
    TURN_DOWN = "refuse"
    UNDO = "undo"


DECISIONS = {Move.REMOVE: Decision.REMOVED, Move.BLOCK: Decision.BLOCKED, Move.MARK_SAFE: Decision.SAFE}
_DECIDE = DECISIONS | {Move.UNDO: None}

# The decision that stands after each possible move. A state takes more moves than its card offers, since a card
# can be clicked before it is redrawn.
MOVES: Mapping[State, Mapping[Move, Decision | None]] = {
    State.OPEN: _DECIDE,
    State.WITHDRAWN: _DECIDE,
    State.APPEALED: _DECIDE | {Move.TURN_DOWN: Decision.REMOVED},
    State.APPEALED_BLOCK: {Move.MARK_SAFE: Decision.SAFE, Move.TURN_DOWN: Decision.BLOCKED, Move.UNDO: None},
    State.CONFIRMED: {Move.UNDO: None},
    State.BLOCKED: {Move.UNDO: None},
    State.SAFE: {Move.UNDO: None},
}
_OFFERED = {
    State.OPEN: (Move.REMOVE, Move.BLOCK, Move.MARK_SAFE),
    State.WITHDRAWN: (Move.BLOCK,),
    State.APPEALED: (Move.MARK_SAFE, Move.TURN_DOWN),
    State.APPEALED_BLOCK: (Move.MARK_SAFE, Move.TURN_DOWN),
}
_DECIDED = {Decision.REMOVED: State.CONFIRMED, Decision.BLOCKED: State.BLOCKED, Decision.SAFE: State.SAFE}


def state(case: Case) -> State:
    if appeal_waits(case):
        return State.APPEALED_BLOCK if case.decision is Decision.BLOCKED else State.APPEALED
    if case.decision:
        return _DECIDED[case.decision]
    return State.WITHDRAWN if case.removal is Step.NEEDLESS else State.OPEN


def appeal_waits(case: Case) -> bool:
    return case.appeal is not None and not case.appeal_answered and case.decision is not Decision.SAFE


def needs_decision(case: Case) -> bool:
    return state(case) is State.OPEN or appeal_waits(case)


def undoable(case: Case, now: float) -> bool:
    timed_out = case.timeout_unlifted and (case.timeout_until or 0) > now
    return case.decision is not None or timed_out


def allows(case: Case, move: Move, now: float) -> bool:
    return move in MOVES[state(case)] and (move is not Move.UNDO or undoable(case, now))


def offered(case: Case, now: float) -> list[Move]:
    return [*_OFFERED.get(state(case), ()), *([Move.UNDO] if undoable(case, now) else [])]


def after(case: Case, move: Move, moderator_id: int | None) -> Case:
    """Any decision answers an appeal, and undoing it opens the appeal again."""
    decision = MOVES[state(case)][move]
    answered = decision is not None and case.appeal is not None
    case = dataclasses.replace(
        case, decision=decision, decided_by=moderator_id if decision else None, appeal_answered=answered
    )
    return policy.to_be_removed(case) if case.confirmed else case


def following(case: Case, summary: Summary) -> Case:
    """A later copy in a burst that moderators have confirmed is confirmed and removed too, by the same decision."""
    case = dataclasses.replace(
        case, decision=Decision.REMOVED, decided_by=summary.decided_by, decision_id=summary.decision_id
    )
    return policy.to_be_removed(case)


def refusal(move: Move) -> NotPossible:
    if move is Move.UNDO:
        return NotPossible("There is nothing left to undo in this case.")
    return NotPossible("Another moderator has already decided this case. Press Undo to change that.")
