"""What an author must be told so that the last word they had stays true. These are pure functions."""

from bot.domain import Answer, Case, Decision, Step

_CLEARED = (Answer.MAY_REPOST, Answer.MISTAKE, Answer.FORGIVEN)


def answer_due(case: Case, told: Answer | None, now: float) -> Answer | None:
    """The news for a case's author, given what they were last `told`. `case` must have its details."""
    standing = _standing_answer(case, now)
    if standing is told:
        return None
    if told in _CLEARED and standing in (None, Answer.TIMEOUT_LIFTED):
        return Answer.TAKEN_BACK
    if told is Answer.TIMEOUT_LIFTED and standing is None and case.timeout_runs(now):
        return Answer.TAKEN_BACK
    # An appeal that is opened again needs no word: the removal stands until it is answered otherwise.
    return standing


def was_punished(case: Case) -> bool:
    """Whether the bot did anything that its author would have noticed."""
    return case.removal is Step.DONE or case.timeout in (Step.DONE, Step.LIFTED, Step.STUCK)


def _standing_answer(case: Case, now: float) -> Answer | None:
    if case.decision is Decision.SAFE:
        unread = any(finding.sha256 is None for finding in case.at_issue)
        return Answer.MISTAKE if case.lapsed or unread else Answer.MAY_REPOST
    if case.decision is Decision.FORGIVEN:
        return Answer.FORGIVEN
    if case.appeal_answered:
        return Answer.TURNED_DOWN
    if case.timeout is Step.LIFTED and (case.timeout_until or 0) > now:
        return Answer.TIMEOUT_LIFTED
    return None
