"""What is said of cases, on a card of their own or on an incident's."""

from collections.abc import Sequence

from bot.domain import Block, Case, Decision, Finding, Reason, Step, entry_name
from bot.moderation import lifecycle
from bot.moderation.lifecycle import State
from cogs.cards.card import AMBER, GREEN, GREY, PURPLE, RED
from cogs.cards.evidence import quoted
from cogs.cards.text import cut, length, listed, moment, plain

TEXT_BUDGET = 3900  # of Discord's 4,000, which leaves room for a ping
WHY = {
    Reason.SAFE: "safe",
    Reason.FLAGGED: "flagged, but below the threshold for deleting",
    Reason.CERTAIN: "flagged",
    Reason.BLOCKED: "a copy of a blocked picture",
    Reason.RATED_ADULT: "flagged by an art site's rating",
    Reason.REPORTED: "picked by a moderator",
    Reason.NOT_SCANNED: "not scanned",
    Reason.RESEMBLES: "possibly a copy of a blocked picture",
    Reason.IMPORTED: "on an imported blocklist",
    Reason.BURST: "posted in several channels at once",
    Reason.SLOW_BURST: "posted in several channels",
    Reason.TRAP: "posted in the trap channel",
    Reason.MEMBER_REPORT: "reported by a member",
}
NOT_REMOVED = {
    Step.FORBIDDEN: "the bot lacks Manage Messages in that channel",
    Step.NEEDS_2FA: "this server requires 2FA for moderation, and the bot's owner has not turned it on",
    Step.LOCKED: "the thread is archived, and the bot needs Manage Threads to reopen it",
    Step.FAILED: "Discord refused to delete it",
}
REMOVAL: dict[Step | None, str] = {
    None: "The message was left up.",
    Step.PENDING: "The message is about to be removed.",
    Step.DONE: "The message was removed.",
    Step.NEEDLESS: "The message was deleted by its author or someone else.",
    **{step: f"**The message is still up:** {why}." for step, why in NOT_REMOVED.items()},
}
DECIDED = {Decision.REMOVED: "Confirmed", Decision.BLOCKED: "Blocked", Decision.SAFE: "Marked safe"}
NOT_TOLD = "could not be told, since they take no DMs. They can use `/appeal`."
_TIMEOUT = {
    Step.NEEDLESS: "No timeout from the bot: the author is not in the server, or has another timeout.",
    Step.FORBIDDEN: "**No timeout:** the bot lacks Timeout Members (Moderate Members).",
    Step.NEEDS_2FA: f"**No timeout:** {NOT_REMOVED[Step.NEEDS_2FA]}.",
    Step.IMMUNE: "**No timeout:** the author is an administrator, or has a role that is not below the bot's.",
    Step.FAILED: "**No timeout:** Discord refused it.",
    Step.LIFTED: "The timeout was lifted.",
    Step.STUCK: "**The timeout could not be lifted.** Remove it in the member's profile.",
}


def headline(cases: Sequence[Case]) -> tuple[str, int]:
    """A card's title and colour, by what most needs a moderator."""
    if any(map(lifecycle.appeal_waits, cases)):
        return "Appeal: needs an answer", PURPLE
    if undecided := [case for case in cases if lifecycle.state(case) is State.OPEN]:
        return ("Removed", RED) if all(case.message_gone for case in undecided) else ("Needs review", AMBER)
    decisions = {case.decision for case in cases}
    decision = next(filter(decisions.__contains__, (Decision.BLOCKED, Decision.REMOVED, Decision.SAFE)), None)
    return (DECIDED[decision], GREEN if decision is Decision.SAFE else GREY) if decision else ("Already deleted", GREY)


def poster(case: Case) -> str:
    if case.posted_as is not None:
        return f"**{plain(case.posted_as, 80) or 'Unnamed'}** (through a webhook)"
    return f"<@{case.author_id}>" if case.author_id else "Someone"


def finding_lines(findings: Sequence[Finding], budget: int) -> str:
    """Each picture's ending, those with an objection first."""
    lines = [_finding(finding) for finding in sorted(findings, key=lambda finding: not finding.reason.is_objection)]
    shown = len(lines)
    while length(text := "\n".join(lines[:shown])) > budget - 60:
        shown -= 1
    unscanned = sum(finding.reason is Reason.NOT_SCANNED for finding in findings)
    return text if shown == len(lines) else f"{text}\n-# and {len(lines) - shown} more; {unscanned} not scanned in all"


def entry_lines(cases: Sequence[Case]) -> list[str]:
    """Who put the matched entries on the blocklist, and when."""
    entries = {entry.sha256: entry for case in cases for entry in case.entries}
    matched = dict.fromkeys(finding.entry for case in cases for finding in case.findings if finding.entry)
    return [f"-# Entry `{entry_name(name)}` {_origin(entries.get(name))}" for name in list(matched)[:3]]


def reporters_line(cases: Sequence[Case]) -> str | None:
    if not any(case.reports for case in cases):
        return None
    names = dict.fromkeys(f"<@{reporter}>" for case in cases for reporter in case.reporters)
    return f"Reported by {listed(names, most=10) or 'a member'}."


def appeal_text(case: Case, budget: int) -> str | None:
    if not case.appeal:
        return None
    answer = "Upheld" if case.decision is Decision.SAFE else "Turned down"
    heading = f"**Appeal** from {poster(case)} · {'waiting' if lifecycle.appeal_waits(case) else answer.lower()}"
    return (
        f"{heading}\n{cut(quoted(' '.join((case.appeal.reason or '').split())), budget) or '-# The reason was erased.'}"
    )


def timeout_line(case: Case) -> str | None:
    if case.timeout is Step.DONE and case.timeout_until:
        return f"The author was timed out until {moment(case.timeout_until, 't')}."
    return _TIMEOUT.get(case.timeout) if case.timeout else None


def decision_lines(cases: Sequence[Case]) -> list[str]:
    """Who decided, and how much of it still stands."""
    decided = dict.fromkeys((case.decision, case.decided_by) for case in cases)
    lines = [f"{DECIDED[how]} by {f'<@{by}>' if by else 'a moderator'}." for how, by in decided if how][:3]
    blocked = [case for case in cases if case.decision is Decision.BLOCKED]
    lapsed = {name for case in blocked for name in case.lapsed}
    standing = {f.blocked_as for case in blocked for f in case.objections if f.blocked_as} - lapsed
    for words, names in (("On the blocklist as", standing), ("Not blocked now:", lapsed)):
        lines += [f"-# {words} {listed(f'`{entry_name(name)}`' for name in sorted(names))}"] if names else []
    if any(case.lapsed for case in cases if case.decision is Decision.SAFE):
        lines.append("-# A later decision has taken the safe mark away.")
    return lines


def _finding(finding: Finding) -> str:
    note = f" {plain(finding.note, 250)}" if finding.note else ""
    score = f"\n-# Score {finding.score:.2f} ({finding.classifier})" if finding.score is not None else ""
    return f"**Picture {finding.position}:** {WHY[finding.reason]}.{note}{score}"


def _origin(entry: Block | None) -> str:
    if entry is None:
        return "has since been unblocked."
    by = f"<@{entry.added_by}>" if entry.added_by else "a moderator"
    added = f"by {by} on {moment(entry.added_at, 'd')}."
    return f"was imported {added} It deletes nothing until you block it." if entry.import_id else f"was blocked {added}"
