"""A case's states, and the moves between them. Cards and clicks both go by this table."""

import dataclasses
from collections.abc import Mapping
from enum import Enum, auto

from bot.domain import Case, Decision, Move, Reason, Step
from bot.errors import PurrviewError
from bot.i18n import message
from bot.moderation import policy
from bot.storage.incidents import Summary


class NotPossible(PurrviewError):
    """What a person asked for does not fit the state that things are in."""


class State(Enum):
    """Where a case stands."""

    OPEN = auto()
    WITHDRAWN = auto()  # before anyone decided, someone else deleted the upload or took its pictures out
    APPEALED = auto()
    APPEALED_BLOCK = auto()
    CONFIRMED = auto()
    BLOCKED = auto()
    SAFE = auto()
    DISMISSED = auto()
    FORGIVEN = auto()


DECISIONS = {Move.REMOVE: Decision.REMOVED, Move.BLOCK: Decision.BLOCKED, Move.MARK_SAFE: Decision.SAFE}
_FORGIVE = {Move.FORGIVE: Decision.FORGIVEN}
_UNDECIDED = DECISIONS | _FORGIVE | {Move.DISMISS: Decision.DISMISSED}

# The decision that stands after each possible move. A state takes more moves than its card offers, since a card can be
# clicked before it is redrawn. Undo is not here: where it leads is in the record of decisions.
MOVES: Mapping[State, Mapping[Move, Decision]] = {
    State.OPEN: _UNDECIDED,
    State.WITHDRAWN: _UNDECIDED,
    State.APPEALED: DECISIONS | _FORGIVE | {Move.TURN_DOWN: Decision.REMOVED},
    State.APPEALED_BLOCK: _FORGIVE
    | {Move.MARK_SAFE: Decision.SAFE, Move.TURN_DOWN: Decision.BLOCKED, Move.SPARE: Decision.BLOCKED},
    State.CONFIRMED: _FORGIVE | {Move.BLOCK: Decision.BLOCKED},
    State.BLOCKED: _FORGIVE | {Move.SPARE: Decision.BLOCKED},
    State.SAFE: {},
    State.DISMISSED: {},
    State.FORGIVEN: {Move.BLOCK: Decision.FORGIVEN},
}
_OFFERED: Mapping[State, tuple[Move, ...]] = {
    State.OPEN: (Move.REMOVE, Move.BLOCK, Move.DISMISS, Move.FORGIVE, Move.MARK_SAFE),
    State.WITHDRAWN: (Move.BLOCK,),
    State.APPEALED: (Move.TURN_DOWN, Move.BLOCK, Move.FORGIVE, Move.MARK_SAFE),
    State.APPEALED_BLOCK: (Move.TURN_DOWN, Move.FORGIVE, Move.MARK_SAFE),
    State.CONFIRMED: (Move.BLOCK, Move.FORGIVE),
    State.BLOCKED: (Move.FORGIVE,),
    State.SAFE: (),
    State.DISMISSED: (),
    State.FORGIVEN: (Move.BLOCK,),
}
_STATE_AFTER = {
    Decision.REMOVED: State.CONFIRMED,
    Decision.BLOCKED: State.BLOCKED,
    Decision.SAFE: State.SAFE,
    Decision.DISMISSED: State.DISMISSED,
    Decision.FORGIVEN: State.FORGIVEN,
}
_ANSWERS_TO_APPEALS = (Move.TURN_DOWN, Move.FORGIVE, Move.MARK_SAFE)


def state(case: Case) -> State:
    """Where a case stands now."""
    if appeal_waits(case) and case.decision is Decision.BLOCKED:
        return State.APPEALED_BLOCK
    if appeal_waits(case):
        return State.APPEALED
    if case.decision:
        return _STATE_AFTER[case.decision]
    if case.removal is Step.NEEDLESS or case.edited_out:
        return State.WITHDRAWN
    return State.OPEN


def appeal_waits(case: Case) -> bool:
    """Whether its author has appealed, and had no answer."""
    if case.appeal is None or case.appeal_answered:
        return False
    return case.decision not in (Decision.SAFE, Decision.FORGIVEN)


def needs_decision(case: Case) -> bool:
    """Whether it waits for a moderator."""
    return state(case) is State.OPEN or appeal_waits(case)


def undoable(case: Case, now: float) -> bool:
    """Whether there is a decision to take back, or else a timeout of the bot's own to lift."""
    return case.decision_id is not None or has_unrecorded_decision(case) or case.timeout_runs(now)


def has_unrecorded_decision(case: Case) -> bool:
    """Whether it was decided before release 0.3. A swept-up case that Undo has left dismissed was not."""
    return case.decision is not None and case.decision_id is None and not case.is_swept_up


def allows(case: Case, move: Move) -> bool:
    """Whether a move other than Undo is possible."""
    return move in MOVES[state(case)]


def offered(case: Case, now: float) -> list[Move]:
    """The moves that fit a case, and so get a button."""
    moves = [move for move in _OFFERED[state(case)] if _is_useful(case, move, now)]
    if undoable(case, now):
        moves.append(Move.UNDO)
    return moves


def after(case: Case, move: Move, moderator_id: int | None) -> Case:
    """The case once that move has been made on it."""
    return decided(case, MOVES[state(case)][move], move, moderator_id)


def decided(case: Case, decision: Decision, move: Move, moderator_id: int | None) -> Case:
    """The case with that decision, and with the actions that follow from it. Its timeout is seen to elsewhere."""
    if decision is not case.decision or move is Move.TURN_DOWN:
        case = dataclasses.replace(case, decision=decision, decided_by=moderator_id)
    if case.appeal and move in _ANSWERS_TO_APPEALS:
        case = dataclasses.replace(case, appeal_answered=True)

    if decision in (Decision.SAFE, Decision.DISMISSED):
        return without_pending_removal(case)
    if not case.confirmed or move is Move.SPARE:
        return case
    if move is Move.BLOCK and case.edited_out:
        return case  # what is left of the upload is harmless
    if case.message_gone and policy.opens_thread(case) and case.thread_removal is not Step.DONE:
        return dataclasses.replace(case, thread_removal=Step.PENDING)
    return policy.to_be_removed(case)


def without_pending_removal(case: Case) -> Case:
    """Call off whatever removal has not happened."""
    if not case.message_gone:
        case = dataclasses.replace(case, removal=None)
    if case.thread_removal is Step.PENDING:
        case = dataclasses.replace(case, thread_removal=None)
    return case


def following(case: Case, summary: Summary) -> Case:
    """A later copy in a burst that moderators have confirmed is confirmed and removed too, by the same decision."""
    case = decided(case, Decision.REMOVED, Move.REMOVE, summary.decided_by)
    return dataclasses.replace(case, decision_id=summary.decision_id)


def refusal(move: Move) -> NotPossible:
    """Why a move that no case allows was not made."""
    if move is Move.UNDO:
        return NotPossible(message("There is nothing left to undo in this case."))
    return NotPossible(message("Another moderator has already decided this case. Press Undo to change that."))


def _is_useful(case: Case, move: Move, now: float) -> bool:
    readable = [finding for finding in case.at_issue if finding.sha256]
    if move is Move.MARK_SAFE:
        return bool(readable)
    if move is Move.BLOCK and case.decision is None:
        return bool(readable)
    if move is Move.BLOCK:
        unlisted = [finding for finding in readable if finding.blocked_as not in case.blocked]
        return any(finding.reason is not Reason.BLOCKED for finding in unlisted)
    if move is Move.FORGIVE:
        punished = case.confirmed or case.removal is Step.DONE or case.timeout_runs(now)
        return appeal_waits(case) or (punished and case.timeout_target is not None)
    return True
