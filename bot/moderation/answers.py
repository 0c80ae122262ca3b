"""What an author must be told so that the last word they had stays true. These are pure functions."""

from bot.domain import Answer, Case, Decision, Step, Told

_CLEARED = (Answer.MAY_REPOST, Answer.MISTAKE, Answer.FORGIVEN)


def answer_due(case: Case, told: Told, now: float) -> Answer | None:
    """The news for a case's author, given what they were last `told`. `case` must have its details."""
    standing = _standing_answer(case)
    if standing and standing is not told.answer:
        return standing
    if told.answer in _CLEARED:
        return None if standing else Answer.TAKEN_BACK

    # An appeal that is opened again needs no word: the removal stands until it is answered otherwise.
    if told.timeout_lifted and case.timeout_runs(now):
        return Answer.TAKEN_BACK
    would_still_run = case.timeout is Step.LIFTED and (case.timeout_until or 0) > now
    if would_still_run and not told.timeout_lifted:
        return Answer.TIMEOUT_LIFTED
    return None


def told_after(case: Case, earlier: Told, answer: Answer) -> Told:
    """What an author knows once they have had that answer. Every answer says how their timeout stands."""
    timeout_lifted = case.timeout is Step.LIFTED
    only_about_timeout = answer in (Answer.TIMEOUT_LIFTED, Answer.TAKEN_BACK) and earlier.answer not in _CLEARED
    if only_about_timeout:
        return Told(earlier.answer, timeout_lifted)
    return Told(answer, timeout_lifted)


def was_punished(case: Case) -> bool:
    """Whether the bot did anything that its author would have noticed."""
    return case.removal is Step.DONE or case.timeout in (Step.DONE, Step.LIFTED, Step.STUCK)


def _standing_answer(case: Case) -> Answer | None:
    if case.decision is Decision.SAFE:
        unread = any(finding.sha256 is None for finding in case.at_issue)
        return Answer.MISTAKE if case.lapsed or unread else Answer.MAY_REPOST
    if case.decision is Decision.FORGIVEN:
        return Answer.FORGIVEN
    if case.appeal_answered:
        return Answer.TURNED_DOWN
    return None
