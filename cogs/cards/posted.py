"""Changing a card that has been posted, with nothing to go on but the message."""

from typing import cast

import discord
from discord import ui

from cogs.cards.card import INTERIM_TAG, Card, failure, tagged
from cogs.cards.text import plain


def redrawn(message: discord.Message) -> Card:
    return Card(*ui.LayoutView.from_message(message).children)


def enable_controls(card: Card, enabled: bool = True) -> None:
    for part in card.walk_children():
        if isinstance(part, ui.Button | ui.Select):
            part.disabled = not enabled


def interrupted(message: discord.Message, sentence: str) -> Card:
    """An answer that will not be completed. If only a line of it said to wait, the rest stays."""
    if not isinstance(tagged(message, INTERIM_TAG), discord.TextDisplay):
        return failure(sentence)
    card = redrawn(message)
    line = cast(ui.TextDisplay[Card], card.find_item(INTERIM_TAG))
    line.content, line.id = plain(sentence), None
    enable_controls(card)
    return card
