"""The log channel's short messages about cards, and a single case's card for callers that have only a case."""

import discord
from discord import ui

from bot.domain import Case, Decision, Finding, Incident, MessageRef, Reason
from bot.i18n import ENGLISH, Language
from cogs.cards import case_text
from cogs.cards.card import AMBER, GREY, Card, notice, panel
from cogs.cards.controls import card_key_on
from cogs.cards.evidence import CardEvidence, Shown
from cogs.cards.incident import incident_card


def review_card(case: Case, earlier: int, evidence: CardEvidence, language: Language = ENGLISH) -> Card:
    """The card of a case by itself, whose author has `earlier` confirmed cases."""
    card, _ = incident_card(Incident.of_one(case, earlier), evidence, attach=False, language=language)
    return card


def is_card_of(message: discord.Message, case: Case) -> bool:
    """Whether that message of the bot's is the card that shows the case."""
    return card_key_on(message) == case.card_key


def moved_card(new: MessageRef, evidence: CardEvidence, language: Language) -> Card:
    """What is left of a card in a former log channel. It keeps the evidence."""
    title = language.say("Moved")
    advice = language.say("Decide this on its [new card]({link}).", link=new.link)
    return Card(panel(*evidence.under(f"### {title}\n{advice}"), colour=GREY))


def appeal_alert(case: Case, card: MessageRef, language: Language) -> Card:
    """The message that draws attention to a new appeal."""
    return notice(
        language.say(
            "**Appeal:** {member} says that a removal was wrong. [Answer it on the card]({link})",
            member=case_text.poster(case, language),
            link=card.link,
        )
    )


def refused_card_alert(language: Language) -> Card:
    """The message for when not even a plain card could be posted."""
    return notice(language.say("Discord refused a case's card. `/scan queue` lists what waits for a decision."), AMBER)


def sample_card(ref: MessageRef, author_id: int, picture_filename: str, *, decided: bool, language: Language) -> Card:
    """A real card about no real case, with an attached picture as its preview. Its buttons are disabled."""
    finding = Finding("sample", 1, Reason.REPORTED, sha256="0" * 64)
    decision = Decision.DISMISSED if decided else None
    case = Case(ref, author_id, 0, (finding,), decision=decision, decided_by=author_id if decided else None)
    card = review_card(case, 0, CardEvidence(preview=True, previews=(Shown(picture_filename),)), language)
    for part in card.walk_children():
        if isinstance(part, ui.Button):
            part.disabled = True
    return card
