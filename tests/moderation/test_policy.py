import pytest

from bot.domain import Action, Case, Finding, MessageRef, Reason, Server, Step
from bot.moderation import policy
from bot.moderation.upload import Upload
from bot.storage.retention import SECONDS_PER_DAY as DAY

REF, NOW, PENDING = MessageRef(1, 2, 3), 100 * DAY, Step.PENDING


@pytest.mark.parametrize(
    ("reason", "action", "removal", "timeout"),
    [
        (Reason.CERTAIN, Action.report, None, None),
        (Reason.CERTAIN, Action.delete, PENDING, None),
        (Reason.CERTAIN, Action.timeout, PENDING, PENDING),
        (Reason.FLAGGED, Action.timeout, None, None),
        (Reason.RATED_ADULT, Action.timeout, None, None),
        (Reason.NOT_SCANNED, Action.timeout, None, None),
        (Reason.BLOCKED, Action.report, PENDING, None),
        (Reason.BLOCKED, Action.timeout, PENDING, PENDING),
        (Reason.BLOCKED, None, None, None),
    ],
)
def test_what_is_done_about_a_message(reason, action, removal, timeout):
    case = policy.with_findings(Case(REF, 7, NOW, ()), [Finding("key", 1, reason)], action, NOW)
    assert (case.removal, case.timeout, case.timeout_until) == (removal, timeout, timeout and NOW + 600)


@pytest.mark.parametrize(
    ("enabled_at", "watched_until", "since"),
    [(1, NOW - 500, NOW - 680), (1, 2, NOW - DAY), (NOW - 60, NOW - 500, NOW - 60)],
    ids=["from just before it went down", "a day at most", "never from before scanning"],
)
def test_how_far_back_it_catches_up(enabled_at, watched_until, since):
    assert policy.missed_since(Server(1, enabled_at=enabled_at), watched_until, NOW) == since


@pytest.mark.parametrize(("enabled_at", "changed_at"), [(NOW - 5, NOW - 6), (1, NOW - 31 * DAY), (None, NOW)])
def test_pinning_an_old_message_does_not_bring_it_up(enabled_at, changed_at):
    upload = Upload(REF, 7, "", (), (2,), (), False, changed_at)
    assert not policy.watched(Server(1, enabled_at=enabled_at), upload, NOW)
