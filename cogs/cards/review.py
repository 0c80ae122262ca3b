"""What is posted in the log channel: review cards, and notices of what was not scanned."""

import io
import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import discord
from discord import ButtonStyle, ui

from bot.domain import Case, Decision, Finding, Gap, Reason, Step, entry_name
from bot.errors import counted
from bot.moderation.ports import Evidence
from bot.moderation.review.decisions import undoable
from cogs.cards.card import AMBER, GREEN, GREY, RED, Card, Part, beside, button, panel, row, tagged, walk
from cogs.cards.text import cut, escape, joined, length, listed, moment, plain

VERB = r"case:(?P<verb>remove|block|safe|undo):(?P<message>\d+)"
NOTICE_TAG, _QUOTE_TAG = 2001, 2002
_PREVIEW, _TEXT, _LIST = "SPOILER_preview.jpg", "message.txt", "not-scanned.txt"
_SHORT_QUOTE, _SHORT_LINES, _LONG_QUOTE = 600, 8, 2000
_MOST_LINKS, _LISTING_BUDGET = 30, 3800

_WHY = {
    Reason.SAFE: "safe",
    Reason.FLAGGED: "flagged, but too low a score to act on",
    Reason.CERTAIN: "flagged",
    Reason.BLOCKED: "a copy of a blocked picture",
    Reason.RATED_ADULT: "flagged by an art site's rating",
    Reason.REPORTED: "picked by a moderator",
    Reason.NOT_SCANNED: "not scanned",
}
_REMOVAL = {
    None: "The message was left up.",
    Step.OWED: "The message is about to be removed.",
    Step.DONE: "The message was removed.",
    Step.NEEDLESS: "The message was already gone.",
    Step.FORBIDDEN: "**The message is still up:** the bot lacks Manage Messages in that channel.",
    Step.FAILED: "**The message is still up:** Discord refused to delete it.",
}
_TIMEOUT = {
    Step.NEEDLESS: "No new timeout: the author has left, or already had one.",
    Step.FORBIDDEN: "**No timeout:** the bot lacks Timeout Members (Moderate Members).",
    Step.IMMUNE: "**No timeout:** the author is an administrator, or ranks above the bot.",
    Step.FAILED: "**No timeout:** Discord refused it.",
    Step.LIFTED: "The timeout was lifted.",
    Step.STUCK: "**The timeout could not be lifted.** Check that the bot has Timeout Members.",
}
_DECIDED = {Decision.REMOVED: "Confirmed", Decision.BLOCKED: "Blocked", Decision.SAFE: "Marked safe"}


@dataclass(frozen=True)
class CardEvidence:
    """The parts of a card that exist nowhere else, and so are carried over whenever it is redrawn."""

    quote: str = ""
    preview: bool = False
    text_file: bool = False

    @classmethod
    def on(cls, card: discord.Message) -> Self:
        kinds = {type(component) for component in walk(card)}
        quote = tagged(card, _QUOTE_TAG)
        return cls(quote.content if quote else "", discord.ThumbnailComponent in kinds, discord.FileComponent in kinds)

    @classmethod
    def of(cls, evidence: Evidence | None, *, attach: bool) -> tuple[Self, list[discord.File]]:
        if evidence is None:
            return cls("-# The message's text is no longer available."), []
        quote = "\n".join(f"> {line}" for line in escape(evidence.text.strip()).split("\n") if line.strip())
        long = length(quote) > _SHORT_QUOTE or quote.count("\n") >= _SHORT_LINES
        if not attach:
            return cls(cut(quote, _LONG_QUOTE)), []
        files = [_file(evidence.preview, _PREVIEW)] if evidence.preview else []
        if long:
            files.append(_file(evidence.text.encode(errors="replace"), _TEXT))
            quote = cut("\n".join(quote.split("\n")[:3]), 200)
        return cls(quote, bool(evidence.preview), long), files


def review_card(case: Case, earlier: int, exhibits: CardEvidence) -> Card:
    author = f"<@{case.author_id}>" if case.author_id else "Someone"
    heading = (
        f"### {_title(case)}\n{author} in <#{case.ref.channel_id}>\n"
        f"[Jump to message]({case.ref.link}) · {moment(case.opened_at, 't')}\n"
        f"-# {counted(earlier, 'earlier confirmed case')}"
    )
    colour = {None: RED if case.message_gone else AMBER, Decision.SAFE: GREEN}.get(case.decision, GREY)
    return Card(
        panel(
            beside(heading, f"attachment://{_PREVIEW}" if exhibits.preview else None, spoiler=True),
            ui.TextDisplay(exhibits.quote, id=_QUOTE_TAG) if exhibits.quote else None,
            ui.File(f"attachment://{_TEXT}") if exhibits.text_file else None,
            finding_lines(case.findings, 1200),
            ui.Separator(),
            _outcome(case),
            row(*_buttons(case)),
            colour=colour,
        )
    )


def is_card_of(message: discord.Message, case: Case) -> bool:
    ids = (getattr(component, "custom_id", None) or "" for component in walk(message))
    return any(name.startswith("case:") and name.endswith(f":{case.ref.message_id}") for name in ids)


def finding_lines(findings: Sequence[Finding], budget: int) -> str:
    """Each picture's ending, those with an objection first."""
    lines = [_finding(finding) for finding in sorted(findings, key=lambda finding: not finding.reason.objects)]
    shown = len(lines)
    while length(text := "\n".join(lines[:shown])) > budget - 60:
        shown -= 1
    unscanned = sum(finding.reason is Reason.NOT_SCANNED for finding in findings)
    return text if shown == len(lines) else f"{text}\n-# and {len(lines) - shown} more; {unscanned} not scanned in all"


def gaps_notice(gaps: Sequence[Gap], *, attach: bool) -> tuple[Card, list[discord.File]]:
    shown = min(len(gaps), _MOST_LINKS)
    while length(listing := _by_reason(gaps[-shown:])) > _LISTING_BUDGET:
        shown -= 1
    rest = len(gaps) - shown
    full_list = "".join(f"{gap.ref.link} {gap.reason}\n" for gap in gaps).encode()
    card = Card(
        panel(
            f"### {counted(len(gaps), 'upload')} not scanned\nLeft up, for a moderator to look at.",
            listing,
            f"-# and {rest} more{', in the file' if attach else ''}" if rest else None,
            ui.File(f"attachment://{_LIST}") if rest and attach else None,
            colour=AMBER,
            tag=NOTICE_TAG,
        )
    )
    return card, [_file(full_list, _LIST)] if rest and attach else []


def _title(case: Case) -> str:
    if case.decision:
        return _DECIDED[case.decision]
    return "Removed" if case.removal is Step.DONE else "Needs review"


def _by_reason(gaps: Sequence[Gap]) -> str:
    links: dict[tuple[str, int], list[str]] = {}
    for gap in gaps:
        links.setdefault((gap.reason, gap.ref.channel_id), []).append(gap.ref.link)
    paragraphs = []
    for (reason, channel_id), urls in links.items():
        jumps = " ".join(f"[Message {number}]({url})" for number, url in enumerate(urls, 1))
        paragraphs.append(f"{plain(reason, 300)}\nIn <#{channel_id}>: {jumps}")
    return "\n\n".join(paragraphs)


def _finding(finding: Finding) -> str:
    note = f" {plain(finding.note, 200)}" if finding.note else ""
    score = f"\n-# Score {finding.score:.2f} ({finding.classifier})" if finding.score is not None else ""
    return f"**Picture {finding.position}:** {_WHY[finding.reason]}.{note}{score}"


def _outcome(case: Case) -> str:
    timeout = _TIMEOUT.get(case.timeout) if case.timeout else None
    if case.timeout is Step.DONE and case.timeout_until:
        timeout = f"The author was timed out until {moment(case.timeout_until, 't')}."
    who = f"<@{case.decided_by}>" if case.decided_by else "a moderator"
    decided = f"{_DECIDED[case.decision]} by {who}." if case.decision else None
    blocked = case.objections if case.decision is Decision.BLOCKED else []
    entries = listed(f"`{entry_name(f.sha256)}`" for f in blocked if f.sha256 and f.fingerprint)
    return joined([decided, _REMOVAL[case.removal], timeout, entries and f"-# On the blocklist as {entries}"], "\n")


def _buttons(case: Case) -> list[Part]:
    choices = []
    if not case.decision:
        choices = [
            ("Confirm" if case.message_gone else "Remove", "remove", ButtonStyle.danger),
            ("Remove and block", "block", ButtonStyle.danger),
            ("Mark safe", "safe", ButtonStyle.success),
        ]
    if undoable(case, time.time()):
        choices.append(("Undo", "undo", ButtonStyle.secondary))
    return [button(label, f"case:{verb}:{case.ref.message_id}", style) for label, verb, style in choices]


def _file(data: bytes, name: str) -> discord.File:
    return discord.File(io.BytesIO(data), name)
