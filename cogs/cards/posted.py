"""Changing a card that has been posted, with nothing to go on but the message."""

from typing import cast

import discord
from discord import ui

from bot.i18n import ENGLISH, Language
from cogs.cards.card import INTERIM_TAG, Card, explanation, failure, tagged


def redrawn(message: discord.Message) -> Card:
    """The card that a message shows, ready to be changed and sent again."""
    return Card(*ui.LayoutView.from_message(message).children)


def enable_controls(card: Card, enabled: bool = True) -> None:
    """Turn all of a card's buttons and menus on or off."""
    for part in card.walk_children():
        if isinstance(part, ui.Button | ui.Select):
            part.disabled = not enabled


def interrupted(message: discord.Message, sentence: str, language: Language = ENGLISH) -> Card:
    """An answer that will not be completed. If only one line of it said to wait, the rest stays."""
    if not isinstance(tagged(message, INTERIM_TAG), discord.TextDisplay):
        return failure(sentence, language=language)
    card = redrawn(message)
    line = cast(ui.TextDisplay[Card], card.find_item(INTERIM_TAG))
    line.content = explanation(sentence, language)
    line.id = None
    enable_controls(card)
    return card
