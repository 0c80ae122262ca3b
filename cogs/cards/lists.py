"""What the lists that moderators page through have in common."""

from collections.abc import Sequence

import discord
from discord import ui

from bot.domain import MessageRef, entry_name
from bot.i18n import Language
from cogs.cards.card import Card, Part, row

MAX_OPTION_TEXT_LENGTH = 100  # Discord's limit for a menu option's label and description


def card_link(card: MessageRef | None, language: Language) -> str | None:
    """A link to a card in the log channel, if there is one."""
    if card is None:
        return None
    label = language.say_in_context("link to a card in the log channel", "Card")
    return f"[{label}]({card.link})"


def post_link(post: MessageRef, language: Language) -> str:
    """A link to a member's post."""
    label = language.say_in_context("link to a member's post", "Post")
    return f"[{label}]({post.link})"


def by_whom(moderator_id: int | None, language: Language) -> str | None:
    """Names a moderator, unless their ID has been erased."""
    if moderator_id is None:
        return None
    return language.say("by {moderator}", moderator=f"<@{moderator_id}>")


def entry_code(sha256: str) -> str:
    """What a blocklist entry or a safe mark is known by, as Markdown."""
    return f"`{entry_name(sha256)}`"


def entry_picker(custom_id: str, placeholder: str, hashes: Sequence[str]) -> Part | None:
    """A menu in which any of these blocklist entries or safe marks can be picked."""
    options = [discord.SelectOption(label=entry_name(sha256), value=sha256) for sha256 in hashes]
    return row(ui.Select[Card](custom_id=custom_id, placeholder=placeholder, options=options, max_values=len(options)))
