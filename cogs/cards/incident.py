"""The card in the log channel, for a burst, a flood, or a case by itself."""

from collections.abc import Sequence

import discord
from discord import ui

from bot import clock
from bot.domain import Case, Incident, Move
from bot.i18n import ENGLISH, Language
from bot.moderation import scope
from cogs.cards import case_text, controls
from cogs.cards.card import Card, Part, panel
from cogs.cards.evidence import CardEvidence, as_file
from cogs.cards.outcome_text import outcome
from cogs.cards.text import cut, length

# Discord allows 4,000 characters. The quote and the list of uploads get what the other parts leave of this.
MAX_TEXT_LENGTH = 3900
MAX_HEADING_LENGTH = 550
MAX_OBJECTIONS_LENGTH = 800
MAX_MEMBERS_WORDS_LENGTH = 1000  # an appeal and reports together
MAX_OUTCOME_LENGTH = 600
MAX_EXPLANATIONS_LENGTH = 750
MAX_INCIDENT_QUOTE_LENGTH = 700
MAX_UPLOAD_LINKS = 12
MESSAGE_ID_LENGTH = 21  # with a space

_LIST_FILE = "posts.txt"


def incident_card(
    incident: Incident, evidence: CardEvidence, *, attach: bool, language: Language = ENGLISH
) -> tuple[Card, list[discord.File]]:
    """The card, and a file with its list of uploads if that is long and one may be attached."""
    heading = cut(case_text.heading(incident, language), MAX_HEADING_LENGTH)
    objections = case_text.objections(incident, MAX_OBJECTIONS_LENGTH, language)
    appeal = case_text.appeal(incident, MAX_MEMBERS_WORDS_LENGTH - 300, language) or ""
    reports = cut(
        case_text.reports(incident.cases, language) or "", max(100, MAX_MEMBERS_WORDS_LENGTH - length(appeal))
    )
    done = cut(outcome(incident, language), MAX_OUTCOME_LENGTH)
    *menu_and_buttons, explanations = controls.controls(incident, language, clock.now())
    explanations = cut(str(explanations), MAX_EXPLANATIONS_LENGTH)
    room = MAX_TEXT_LENGTH - sum(map(length, (heading, objections, appeal, reports, done, explanations)))

    uploads = None
    files: list[discord.File] = []
    if incident.is_single:
        evidence = evidence.within(room)
    else:
        evidence = evidence.within(min(room // 2, MAX_INCIDENT_QUOTE_LENGTH))
        uploads, files = _list_of_uploads(incident.cases, room - length(evidence.quote), attach, language)

    appeal_buttons = None
    appealed = scope.next_appeal(incident)
    if appealed and controls.has_appeal_row(incident):
        appeal_buttons = controls.appeal_row(incident, appealed, language)

    _, colour = case_text.headline(incident.cases)
    card = Card(
        panel(
            *evidence.under(heading),
            objections,
            reports,
            uploads,
            appeal,
            appeal_buttons,
            ui.Separator(),
            done,
            *menu_and_buttons,
            explanations,
            colour=colour,
        )
    )
    return card, files


def plain_card(incident: Incident, language: Language) -> Card:
    """What stands in for a card that could not be posted. It quotes and names nobody, and has no link or file."""
    title, colour = case_text.headline(incident.cases)
    first = incident.cases[0]
    lines = [
        f"### {language.render(title)}",
        language.say("The full card could not be posted. `/scan queue` leads to the post."),
        f"-# <#{first.ref.channel_id}> · {first.ref.message_id}",
    ]
    moves = scope.offered(incident, clock.now()) - {Move.MARK_SAFE}
    return Card(panel("\n".join(lines), *controls.button_rows(incident, moves, language), colour=colour))


def _list_of_uploads(
    cases: Sequence[Case], room: int, attach: bool, language: Language
) -> tuple[Part | str, list[discord.File]]:
    """Links if they fit, or else a file, or else as many IDs as fit."""
    uploads = list({case.ref: case for case in cases}.values())
    if len(uploads) <= MAX_UPLOAD_LINKS:
        labels = (language.say("Post {number}", number=number) for number in range(1, len(uploads) + 1))
        links = " · ".join(f"[{label}]({upload.ref.link})" for label, upload in zip(labels, uploads, strict=True))
        if length(links) <= room:
            return links, []
    if attach:
        listing = "".join(f"{upload.ref.link} {upload.author_id or ''}".rstrip() + "\n" for upload in uploads)
        return ui.File(f"attachment://{_LIST_FILE}"), [as_file(listing.encode(), _LIST_FILE)]

    fitting = uploads[: max(0, room - 150) // MESSAGE_ID_LENGTH]
    text = language.say("Message IDs: {ids}", ids=" ".join(str(upload.ref.message_id) for upload in fitting))
    if len(fitting) < len(uploads):
        text += " … " + language.say("With Attach Files, the bot could list them all.")
    return f"-# {text}", []
