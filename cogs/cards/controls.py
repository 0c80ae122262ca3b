"""The buttons and the menu on a case's or an incident's card, and a line on what each button will do."""

import re
from collections.abc import Collection, Iterable
from typing import Any

import discord
from discord import ButtonStyle, ui

from bot.domain import CardKey, Case, Incident, Move, entry_name
from bot.i18n import Language, message, message_in_context
from bot.moderation import lifecycle, scope
from bot.moderation.lifecycle import State
from cogs.cards.card import Part, button, row, walk
from cogs.cards.text import cut

MAX_MENU_OPTIONS = 25
MAX_PLACEHOLDER_LENGTH = 150

# These custom IDs live on in posted messages. On an incident, `upload` limits a button to the author of that upload.
# `seen` is the last decision that the card showed, and `picked` stands for the pictures that were picked in its menu.
_SEEN = r"(?::after(?P<seen>\d+))?(?::on(?P<picked>[0-9a-f]{8}))?"
_MOVES = "|".join(move for move in Move if move is not Move.SPARE)
CASE_BUTTON = rf"case:(?P<verb>{_MOVES}):(?P<message>\d+)(?::(?P<number>\d+))?{_SEEN}"
INCIDENT_BUTTON = rf"incident:(?P<verb>{_MOVES}):(?P<id>\d+)(?::(?P<upload>\d+))?{_SEEN}"
PICTURE_MENU = r"pictures:(?P<purpose>select|spare):(?P<id>\d+)(?::(?P<number>\d+))?"

_HARSH_ROW = (Move.REMOVE, Move.TURN_DOWN, Move.BLOCK, Move.REMOVE_RECENT)
_KIND_ROW = (Move.DISMISS, Move.FORGIVE, Move.MARK_SAFE, Move.UNDO)
_APPEAL_ROW = (Move.TURN_DOWN, Move.FORGIVE, Move.MARK_SAFE)
_STYLES = {
    Move.REMOVE: ButtonStyle.danger,
    Move.BLOCK: ButtonStyle.danger,
    Move.REMOVE_RECENT: ButtonStyle.danger,
    Move.MARK_SAFE: ButtonStyle.success,
}
_LABELS = {
    Move.REMOVE: message_in_context("button", "Remove"),
    Move.BLOCK: message_in_context("button", "Remove and block"),
    Move.REMOVE_RECENT: message_in_context("button", "Remove recent posts"),
    Move.TURN_DOWN: message_in_context("button", "Turn down"),
    Move.DISMISS: message_in_context("button", "Dismiss"),
    Move.FORGIVE: message_in_context("button", "Forgive"),
    Move.MARK_SAFE: message_in_context("button", "Mark safe"),
    Move.UNDO: message_in_context("button", "Undo"),
}
_INCIDENT_LABELS = {
    Move.REMOVE: message_in_context("button", "Remove all"),
    Move.BLOCK: message_in_context("button", "Remove and block all"),
    Move.MARK_SAFE: message_in_context("button", "Mark all safe"),
}
_CONFIRM = message_in_context("button", "Confirm")
_BLOCK = message_in_context("button", "Block")
_BLOCK_ANYWAY = message_in_context("button", "Block anyway")
_EXPLANATIONS = {
    Move.TURN_DOWN: message("The removal stands, and the author is told."),
    Move.BLOCK: message("Deletes copies too, from the last hour and from now on."),
    Move.REMOVE_RECENT: message("Deletes the author's other pictures of the last hour."),
    Move.DISMISS: message("Nothing needs doing. Lifts its timeout, and frees no picture."),
    Move.FORGIVE: message(
        "The person is not to blame. Lifts their timeout, and takes this off their record. Blocks stay."
    ),
    Move.MARK_SAFE: message("The picture is harmless. Lifts its timeout, and lets the files on this card through."),
}


def card_key_of(guild_id: int, control: re.Match[str]) -> CardKey:
    """The card that a button or a menu is on, from its custom ID."""
    groups = control.groupdict()
    if "message" in groups:
        return CardKey(guild_id, int(groups["message"]), int(groups["number"] or 0))
    number = groups.get("number")
    return CardKey(guild_id, int(groups["id"]), None if number is None else int(number))


def version_of(button: re.Match[str]) -> scope.CardVersion:
    """The version of the card that a button was drawn on, from its custom ID."""
    return scope.CardVersion(int(button["seen"] or 0), button["picked"] or "")


def card_key_on(card: discord.Message) -> CardKey | None:
    """Which card a message of the bot's is, if it is one. Every card has a button."""
    if card.guild is None:
        return None
    for part in walk(card):
        custom_id = getattr(part, "custom_id", None) or ""
        control = re.fullmatch(CASE_BUTTON, custom_id) or re.fullmatch(INCIDENT_BUTTON, custom_id)
        if control:
            return card_key_of(card.guild.id, control)
    return None


def controls(incident: Incident, language: Language, now: float) -> list[Part | str | None]:
    """The foot of a card: its menu, its buttons and what they do."""
    moves = scope.offered(incident, now)
    labels = {move: language.render(label) for move, label in _labels(incident).items()}
    explained = set(moves)
    if has_appeal_row(incident):
        explained |= {Move.TURN_DOWN, Move.FORGIVE}
    if not any(map(lifecycle.needs_decision, incident.cases)):
        explained &= {Move.FORGIVE, Move.REMOVE_RECENT}
    return [
        row(_menu(incident, language)),
        *button_rows(incident, moves, language),
        _explanations(explained, labels, language),
    ]


def button_rows(incident: Incident, moves: Collection[Move], language: Language) -> list[Part | None]:
    """One row if that fits on a phone, and otherwise one against the upload and one in its favour."""
    labels = _labels(incident)
    rows = [[move for move in order if move in moves] for order in (_HARSH_ROW, _KIND_ROW)]
    if len(moves) <= 3:
        rows = [rows[0] + rows[1]]
    return [row(*(_button(incident, move, language.render(labels[move])) for move in each)) for each in rows]


def has_appeal_row(incident: Incident) -> bool:
    """A card with several authors answers one appeal at a time, with buttons of that appeal's own."""
    return scope.next_appeal(incident) is not None and not scope.has_one_author(incident)


def appeal_row(incident: Incident, appealed: Case, language: Language) -> Part | None:
    """The answers to one author's appeal."""
    moves = [move for move in _APPEAL_ROW if move in lifecycle.offered(appealed, 0)]
    return row(*(_button(incident, move, language.render(_LABELS[move]), appealed) for move in moves))


def _labels(incident: Incident) -> dict[Move, str]:
    labels: dict[Move, str] = dict(_LABELS)
    if not incident.is_single and not scope.selection(incident):
        labels |= _INCIDENT_LABELS
    if incident.is_single and incident.cases[0].message_gone:
        labels[Move.REMOVE] = _CONFIRM

    states = {lifecycle.state(case) for case in incident.cases}
    if states == {State.WITHDRAWN}:
        labels[Move.BLOCK] = _BLOCK_ANYWAY
    elif State.OPEN not in states:
        labels[Move.BLOCK] = _BLOCK
    return labels


def _button(incident: Incident, move: Move, label: str, person: Case | None = None) -> Part:
    key = incident.key
    if key.number is None:
        custom_id = f"incident:{move}:{key.id}"
    else:
        custom_id = f"case:{move}:{key.id}"
    if key.number:
        custom_id += f":{key.number}"
    if key.number is None and move in (Move.FORGIVE, Move.TURN_DOWN):
        # If another author joins before the click arrives, it is still about the one whom the card showed.
        person = person or incident.cases[0]
    if person:
        custom_id += f":{person.ref.message_id}"
    version = scope.version(incident)
    if version.decision_id:
        custom_id += f":after{version.decision_id}"
    if version.selection:
        custom_id += f":on{version.selection}"

    style = ButtonStyle.secondary
    if any(map(lifecycle.needs_decision, incident.cases)):
        style = _STYLES.get(move, style)
    return button(label, custom_id, style)


def _explanations(moves: Collection[Move], labels: dict[Move, str], language: Language) -> str:
    lines = []
    for move, explanation in _EXPLANATIONS.items():
        if move in moves:
            lines.append(f"-# **{labels[move]}** · {language.render(explanation)}")
    return "\n".join(lines)


def _menu(incident: Incident, language: Language) -> Part | None:
    """With several pictures, a decision can be limited to some, and a block taken back for some."""
    choices = scope.pictures_to_choose(incident)
    if len(choices) > 1:
        placeholder = language.say("The buttons are about all pictures. Pick some to limit them.")
        menu = _picture_menu(incident, "select", choices, placeholder, language)
        menu.min_values = 0
        return menu
    blocked = scope.pictures_to_spare(incident)
    if len(blocked) > 1:
        placeholder = language.say("Pick a harmless picture to take it off the blocklist.")
        menu = _picture_menu(incident, "spare", blocked, placeholder, language)
        menu.max_values -= 1  # sparing all of them is what Undo does
        return menu
    return None


def _picture_menu(
    incident: Incident, purpose: str, pictures: Iterable[str], placeholder: str, language: Language
) -> ui.Select[Any]:
    numbers = scope.picture_numbers(incident)
    selected = scope.selection(incident)
    options = [
        discord.SelectOption(
            label=language.say("Picture {number}", number=numbers[picture]),
            value=picture,
            description=entry_name(picture),
            default=picture in selected,
        )
        for picture in sorted(pictures, key=numbers.__getitem__)[:MAX_MENU_OPTIONS]
    ]
    custom_id = f"pictures:{purpose}:{incident.id}"
    if incident.is_single:
        custom_id += f":{incident.cases[0].number}"
    placeholder = cut(placeholder, MAX_PLACEHOLDER_LENGTH)
    return ui.Select(custom_id=custom_id, placeholder=placeholder, options=options, max_values=len(options))
