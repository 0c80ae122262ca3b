"""What a card says has been done about its cases, by the bot and by moderators."""

from collections import Counter
from collections.abc import Iterable, Sequence

from bot.domain import Case, Decision, Incident, Step, entry_name
from bot.i18n import Language, Listed, Sentences, message, plural
from cogs.cards.case_text import poster
from cogs.cards.text import joined, moment

MAX_DECISION_LINES = 3
MAX_TIMEOUT_LINES = 2

_NEEDS_2FA = message("This server requires 2FA for moderation, and the bot's owner has not turned it on.")
_REMOVAL_OBSTACLES = {
    Step.FORBIDDEN: message("The bot lacks Manage Messages in that channel."),
    Step.NEEDS_2FA: _NEEDS_2FA,
    Step.LOCKED: message("The thread is archived, and the bot needs Manage Threads to reopen it."),
    Step.FAILED: message("Discord refused it."),
}
_REMOVALS = {
    None: message("The message was left up."),
    Step.PENDING: message("The message is about to be removed."),
    Step.DONE: message("The message was removed."),
    Step.NEEDLESS: message("The message was deleted by its author or someone else."),
}
_THREAD_REMOVALS = {
    Step.DONE: message("Its forum post was deleted too."),
    Step.NEEDLESS: message("Its forum post and title are still up, since it has other messages."),
    Step.FORBIDDEN: message("**Its forum post and title are still up.** The bot lacks Manage Threads there."),
}
_THREAD_STILL_UP = message("**Its forum post and title are still up.** Discord refused to delete it.")
_NO_TIMEOUT = message("**No timeout.**")
_TIMEOUTS = {
    Step.NEEDLESS: message("No timeout from the bot: the author is not in the server, or has another timeout."),
    Step.FORBIDDEN: Sentences(_NO_TIMEOUT, message("The bot lacks Timeout Members (Moderate Members).")),
    Step.NEEDS_2FA: Sentences(_NO_TIMEOUT, _NEEDS_2FA),
    Step.IMMUNE: Sentences(
        _NO_TIMEOUT, message("The author is an administrator, or has a role that is not below the bot's.")
    ),
    Step.FAILED: Sentences(_NO_TIMEOUT, _REMOVAL_OBSTACLES[Step.FAILED]),
    Step.LIFTED: message("The timeout was lifted."),
    Step.STUCK: message("**The timeout could not be lifted.** Remove it in the member's profile."),
}


def outcome(incident: Incident, language: Language) -> str:
    """Who decided, what became of the uploads and of their authors, and what holds for the pictures now."""
    cases = incident.cases
    lines = _decision_lines(cases)
    if incident.is_single:
        lines.append(removal_sentence(cases[0].removal))
    else:
        lines += _removals_counted(cases)
    lines += _thread_lines(cases)
    lines += _timeout_lines(cases)
    untold = dict.fromkeys(poster(case, language) for case in cases if case.notice is Step.FORBIDDEN)
    if untold:
        lines.append(
            message("DMs are closed, so {members} could not be told. `/appeal` still works.", members=Listed(untold, 3))
        )
    footnotes = [f"-# {language.render(line)}" for line in _mark_lines(cases)]
    return joined([*map(language.render, lines), *footnotes], "\n")


def removal_sentence(removal: Step | None) -> str:
    """What became of one upload."""
    if removal in _REMOVAL_OBSTACLES:
        return Sentences(message("**The message is still up.**"), _REMOVAL_OBSTACLES[removal])
    return _REMOVALS[removal]


def _removals_counted(cases: Sequence[Case]) -> list[str]:
    by_upload = {case.ref: case.removal for case in cases}
    return [_removals_sentence(removal, count) for removal, count in Counter(by_upload.values()).most_common()]


def _removals_sentence(removal: Step | None, count: int) -> str:
    match removal:
        case None:
            return plural("{count} post left up.", "{count} posts left up.", count=count)
        case Step.PENDING:
            return plural("{count} post about to be removed.", "{count} posts about to be removed.", count=count)
        case Step.DONE:
            return plural("{count} post removed.", "{count} posts removed.", count=count)
        case Step.NEEDLESS:
            return plural(
                "{count} post deleted by someone else.", "{count} posts deleted by someone else.", count=count
            )
    still_up = plural("**{count} post still up.**", "**{count} posts still up.**", count=count)
    return Sentences(still_up, _REMOVAL_OBSTACLES[removal])


def _thread_lines(cases: Sequence[Case]) -> list[str]:
    steps = dict.fromkeys(case.thread_removal for case in cases)
    return [_THREAD_REMOVALS.get(step, _THREAD_STILL_UP) for step in steps if step and step is not Step.PENDING]


def _timeout_lines(cases: Sequence[Case]) -> list[str]:
    timed_out = {case.timeout_target: case for case in cases if case.timeout is Step.DONE}
    others = {
        case.timeout_target: case.timeout for case in cases if case.timeout and case.timeout_target not in timed_out
    }
    lines: list[str] = []
    if len({case.timeout_target for case in cases}) > 1:
        lines += _timeouts_counted(len(timed_out), list(others.values()).count(Step.LIFTED))
        others = {person: step for person, step in others.items() if step is not Step.LIFTED}
    elif timed_out:
        until = max(case.timeout_until or 0 for case in timed_out.values())
        lines.append(message("The author was timed out until {time}.", time=moment(until, "f")))
    obstacles = [_TIMEOUTS[step] for step in dict.fromkeys(others.values()) if step in _TIMEOUTS]
    return lines + obstacles[:MAX_TIMEOUT_LINES]


def _timeouts_counted(given: int, lifted: int) -> list[str]:
    lines: list[str] = []
    if given:
        lines.append(plural("{count} person was timed out.", "{count} people were timed out.", count=given))
    if lifted:
        lines.append(plural("{count} timeout was lifted.", "{count} timeouts were lifted.", count=lifted))
    return lines


def _decision_lines(cases: Sequence[Case]) -> list[str]:
    decided = dict.fromkeys((case.decision, case.decided_by) for case in cases)
    lines = []
    for decision, moderator_id in decided:
        if decision and moderator_id:
            lines.append(_decided_by(decision, f"<@{moderator_id}>"))
    return lines[:MAX_DECISION_LINES]


def _decided_by(decision: Decision, moderator: str) -> str:
    match decision:
        case Decision.REMOVED:
            return message("Confirmed by {moderator}.", moderator=moderator)
        case Decision.BLOCKED:
            return message("Blocked by {moderator}.", moderator=moderator)
        case Decision.SAFE:
            return message("Marked safe by {moderator}.", moderator=moderator)
        case Decision.DISMISSED:
            return message("Dismissed by {moderator}.", moderator=moderator)
        case Decision.FORGIVEN:
            return message("Forgiven by {moderator}.", moderator=moderator)


def _mark_lines(cases: Sequence[Case]) -> list[str]:
    """How much of the decisions about pictures stands."""
    blocking = [case for case in cases if case.decision in (Decision.BLOCKED, Decision.FORGIVEN)]
    blocked = {picture for case in blocking for picture in case.blocked}
    unblocked = {picture for case in blocking for picture in case.lapsed}
    safe_cases = [case for case in cases if case.decision is Decision.SAFE]
    unmarked = {file for case in safe_cases for file in case.lapsed}
    marked = {finding.sha256 for case in safe_cases for finding in case.at_issue if finding.sha256} - unmarked

    lines: list[str] = []
    if blocked:
        lines.append(message("On the blocklist as {names}", names=_names(blocked)))
    if unblocked:
        lines.append(message("Not blocked now: {names}", names=_names(unblocked)))
    if marked:
        lines.append(message("Now let through: {names}", names=_names(marked)))
    if unmarked:
        lines.append(message("No safe mark now: {names}", names=_names(unmarked)))
    return lines


def _names(hashes: Iterable[str]) -> Listed:
    return Listed(f"`{entry_name(sha256)}`" for sha256 in sorted(hashes))
