import dataclasses

import pytest

from bot.domain import Appeal, Case, Decision, Finding, MessageRef, Move, Reason, Step
from bot.moderation import lifecycle
from bot.moderation.lifecycle import State

OPEN = Case(MessageRef(1, 2, 3), 7, 0, (Finding("key", 1, Reason.CERTAIN, "ab" * 32),))
REMOVED = dataclasses.replace(OPEN, removal=Step.DONE)
APPEALED = dataclasses.replace(REMOVED, appeal=Appeal(1, "It is a plum"))
EXAMPLES = {
    State.OPEN: OPEN,
    State.WITHDRAWN: dataclasses.replace(OPEN, removal=Step.NEEDLESS),
    State.APPEALED: APPEALED,
    State.APPEALED_BLOCK: dataclasses.replace(APPEALED, decision=Decision.BLOCKED),
    State.CONFIRMED: dataclasses.replace(REMOVED, decision=Decision.REMOVED),
    State.BLOCKED: dataclasses.replace(REMOVED, decision=Decision.BLOCKED),
    State.SAFE: dataclasses.replace(OPEN, decision=Decision.SAFE),
    State.DISMISSED: dataclasses.replace(OPEN, decision=Decision.DISMISSED),
    State.FORGIVEN: dataclasses.replace(REMOVED, decision=Decision.FORGIVEN),
}


@pytest.mark.parametrize("state", State)
def test_a_card_always_offers_a_move_and_only_possible_ones(state):
    case = EXAMPLES[state]
    assert lifecycle.state(case) is state
    assert (offered := lifecycle.offered(case, 0))
    assert all(lifecycle.allows(case, move) for move in offered if move is not Move.UNDO)


@pytest.mark.parametrize(
    ("before", "move", "after"),
    [
        (State.OPEN, Move.REMOVE, State.CONFIRMED),
        (State.OPEN, Move.MARK_SAFE, State.SAFE),
        (State.WITHDRAWN, Move.BLOCK, State.BLOCKED),
        (State.APPEALED, Move.TURN_DOWN, State.CONFIRMED),
        (State.APPEALED, Move.BLOCK, State.APPEALED_BLOCK),
        (State.APPEALED_BLOCK, Move.TURN_DOWN, State.BLOCKED),
        (State.APPEALED_BLOCK, Move.MARK_SAFE, State.SAFE),
        (State.APPEALED_BLOCK, Move.FORGIVE, State.FORGIVEN),
        (State.OPEN, Move.DISMISS, State.DISMISSED),
        (State.FORGIVEN, Move.BLOCK, State.FORGIVEN),
    ],
)
def test_where_a_move_leads(before, move, after):
    assert lifecycle.state(lifecycle.after(EXAMPLES[before], move, 9)) is after


def test_an_undecided_case_can_be_undone_only_while_its_timeout_runs():
    timed_out = dataclasses.replace(REMOVED, timeout=Step.DONE, timeout_until=600)
    assert [lifecycle.undoable(timed_out, now) for now in (599, 601)] == [True, False]
