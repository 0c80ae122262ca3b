"""A case's card in the log channel."""

import re
import time

import discord
from discord import ButtonStyle, ui

from bot.domain import Case, MessageRef, Step
from bot.moderation import lifecycle
from bot.moderation.lifecycle import Move, State
from bot.wording import counted
from cogs.cards import case_text
from cogs.cards.card import GREY, Card, Part, button, notice, panel, row, walk
from cogs.cards.evidence import CardEvidence
from cogs.cards.text import joined, length, moment

VERB = rf"case:(?P<verb>{'|'.join(Move)}):(?P<message>\d+)(?::(?P<number>\d+))?"
STYLES = {Move.REMOVE: ButtonStyle.danger, Move.BLOCK: ButtonStyle.danger, Move.MARK_SAFE: ButtonStyle.success}
_LABELS = {
    Move.REMOVE: "Remove",
    Move.BLOCK: "Remove and block",
    Move.MARK_SAFE: "Mark safe",
    Move.TURN_DOWN: "Turn down",
    Move.UNDO: "Undo",
}


def review_card(case: Case, earlier: int, evidence: CardEvidence) -> Card:
    title, colour = case_text.headline([case])
    heading = [
        f"### {title}\n{case_text.poster(case)} in <#{case.ref.channel_id}>",
        f"[Jump to message]({case.ref.link}) · {moment(case.opened_at, 't')}",
        f"-# {counted(earlier, 'earlier confirmed case')}" if case.author_id else None,
    ]
    top, appeal, outcome = joined(heading, "\n"), case_text.appeal_text(case, 1100), _outcome(case)
    why = joined(
        [case_text.finding_lines(case.findings, 900), *case_text.entry_lines([case]), case_text.reporters_line([case])],
        "\n",
    )
    room = case_text.TEXT_BUDGET - sum(map(length, (top, why, appeal or "", outcome)))
    return Card(
        panel(
            *evidence.within(room).under(top),
            why,
            appeal,
            ui.Separator(),
            outcome,
            row(*_buttons(case)),
            colour=colour,
        )
    )


def moved_card(new: MessageRef, evidence: CardEvidence) -> Card:
    return Card(panel(*evidence.under(f"### Moved\nDecide this on its [new card]({new.link})."), colour=GREY))


def appeal_alert(case: Case, card: MessageRef) -> Card:
    return notice(
        f"**Appeal:** {case_text.poster(case)} says that a removal was wrong. [Answer it on the card]({card.link})"
    )


def is_card_of(message: discord.Message, case: Case) -> bool:
    buttons = filter(None, (re.fullmatch(VERB, getattr(part, "custom_id", None) or "") for part in walk(message)))
    return any((int(b["message"]), int(b["number"] or 0)) == (case.ref.message_id, case.number) for b in buttons)


def _outcome(case: Case) -> str:
    told = f"The author {case_text.NOT_TOLD}" if case.notice is Step.FORBIDDEN else None
    decided = case_text.decision_lines([case])
    return joined(
        [*decided[:1], case_text.REMOVAL[case.removal], case_text.timeout_line(case), told, *decided[1:]], "\n"
    )


def _buttons(case: Case) -> list[Part]:
    labels = _LABELS | ({Move.REMOVE: "Confirm"} if case.message_gone else {})
    labels |= {Move.BLOCK: "Block anyway"} if lifecycle.state(case) is State.WITHDRAWN else {}
    styles = {} if lifecycle.state(case) is State.WITHDRAWN else STYLES
    which = f"{case.ref.message_id}:{case.number}" if case.number else case.ref.message_id
    return [
        button(labels[move], f"case:{move}:{which}", styles.get(move, ButtonStyle.secondary))
        for move in lifecycle.offered(case, time.time())
    ]
