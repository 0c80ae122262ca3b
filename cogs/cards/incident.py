"""An incident's card: who, how many, where, and what was done."""

import re
import time
from collections import Counter
from collections.abc import Sequence

import discord
from discord import ButtonStyle, ui

from bot.domain import Case, Incident, Step
from bot.moderation import lifecycle
from bot.moderation.lifecycle import Move
from bot.wording import counted, duration
from cogs.cards import case_text
from cogs.cards.card import Card, Part, button, panel, row, walk
from cogs.cards.evidence import CardEvidence, as_file
from cogs.cards.review import STYLES
from cogs.cards.text import cut, joined, length, listed, moment

INCIDENT_VERB = rf"incident:(?P<verb>{'|'.join(Move)}):(?P<id>\d+)"
_LIST = "posts.txt"
_MOST_LINKS, _LONGEST_QUOTE = 12, 700
_LABELS = {
    Move.REMOVE: "Remove all",
    Move.BLOCK: "Remove and block all",
    Move.MARK_SAFE: "Mark all safe",
    Move.TURN_DOWN: "Turn down",
    Move.UNDO: "Undo",
}
_REMOVAL: dict[Step | None, str] = {
    Step.DONE: "{} removed.",
    Step.PENDING: "{} about to be removed.",
    Step.NEEDLESS: "{} deleted by someone else.",
    None: "{} left up.",
    **{step: f"**{{}} still up:** {why}." for step, why in case_text.NOT_REMOVED.items()},
}


def incident_card(incident: Incident, evidence: CardEvidence, *, attach: bool) -> tuple[Card, list[discord.File]]:
    """A long list of posts goes in a file, if one may be attached."""
    cases, evidence = incident.cases, evidence.within(_LONGEST_QUOTE)
    posts = list({case.ref: case for case in cases}.values())
    title, colour = case_text.headline(cases)
    times = [case.posted_at or case.opened_at for case in cases]
    channels = dict.fromkeys(f"<#{post.ref.channel_id}>" for post in posts)
    heading = (
        f"### {'Spam burst' if incident.is_burst else 'Flood'} · {title}\n"
        f"{listed(dict.fromkeys(map(case_text.poster, cases)), most=4)}\n"
        f"**{counted(len(posts), 'post')}** in {listed(channels, most=5)}\n"
        f"-# {moment(min(times), 't')}, over {duration(max(times) - min(times))}"
    )
    why = cut(joined([*_reasons(cases), *case_text.entry_lines(cases), case_text.reporters_line(cases)], "\n"), 600)
    appeals, outcome = _appeals(cases), cut("\n".join(_outcome(cases, posts)), 700)
    room = case_text.TEXT_BUDGET - sum(map(length, (heading, evidence.quote, why, appeals, outcome)))
    links = " ".join(f"[Post {number}]({post.ref.link})" for number, post in enumerate(posts[:_MOST_LINKS], 1))
    whole = len(posts) <= _MOST_LINKS and length(links) <= room
    files = [as_file(_listing(posts), _LIST)] if attach and not whole else []
    card = Card(
        panel(
            *evidence.under(heading),
            why,
            links if whole else ui.File(f"attachment://{_LIST}") if files else _ids(posts, room),
            appeals,
            ui.Separator(),
            outcome,
            row(*_buttons(incident)),
            colour=colour,
        )
    )
    return card, files


def is_card_of_incident(message: discord.Message, incident: Incident) -> bool:
    buttons = (re.fullmatch(INCIDENT_VERB, getattr(part, "custom_id", None) or "") for part in walk(message))
    return any(found and int(found["id"]) == incident.id for found in buttons)


def _reasons(cases: Sequence[Case]) -> list[str]:
    counts = Counter(finding.reason for case in cases for finding in case.objections)
    return [f"**{counted(count, 'picture')}:** {case_text.WHY[reason]}." for reason, count in counts.most_common()]


def _appeals(cases: Sequence[Case]) -> str:
    appealed = sorted((case for case in cases if case.appeal), key=lambda case: not lifecycle.appeal_waits(case))
    shown, rest = appealed[: lifecycle.APPEALS_SHOWN], len(appealed) - lifecycle.APPEALS_SHOWN
    more = f"-# and {counted(rest, 'more appeal')}" if rest > 0 else None
    return joined([*(case_text.appeal_text(case, 600 // len(shown)) for case in shown), more], "\n")


def _outcome(cases: Sequence[Case], posts: Sequence[Case]) -> list[str]:
    removals = Counter(post.removal for post in posts)
    lines = [words.format(counted(removals[step], "post")) for step, words in _REMOVAL.items() if removals[step]]
    timeouts = {case_text.poster(case): line for case in cases if (line := case_text.timeout_line(case))}
    timed_out = {case_text.poster(case) for case in cases if case.timeout is Step.DONE}
    if len(timeouts) > 1 and timed_out:
        lines.append(f"{counted(len(timed_out), 'person was', 'people were')} timed out.")
        timeouts = {who: line for who, line in timeouts.items() if who not in timed_out}
    lines += list(dict.fromkeys(timeouts.values()))[:2]
    if untold := dict.fromkeys(case_text.poster(case) for case in cases if case.notice is Step.FORBIDDEN):
        lines.append(f"{listed(untold, most=3)} {case_text.NOT_TOLD}")
    return lines + case_text.decision_lines(cases)


def _listing(posts: Sequence[Case]) -> bytes:
    def who(post: Case) -> str:
        return f"user {post.author_id}" if post.author_id else "a webhook" if post.posted_as is not None else "someone"

    return "".join(f"{post.ref.link} by {who(post)}\n" for post in posts).encode()


def _ids(posts: Sequence[Case], room: int) -> str:
    ids = [str(post.ref.message_id) for post in posts[: max(0, room - 100) // 21]]
    rest = len(posts) - len(ids)
    return f"-# Message IDs: {' '.join(ids)}" + (
        f" and {rest:,} more. Attach Files would list them all." if rest else ""
    )


def _buttons(incident: Incident) -> list[Part]:
    now = time.time()
    offered = {move for case in incident.cases for move in lifecycle.offered(case, now)}
    only_to_block = Move.BLOCK in offered and Move.REMOVE not in offered
    labels = _LABELS | ({Move.BLOCK: "Block anyway"} if only_to_block else {})
    return [
        button(label, f"incident:{move}:{incident.id}", STYLES.get(move, ButtonStyle.secondary))
        for move, label in labels.items()
        if move in offered
    ]
