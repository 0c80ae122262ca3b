"""The reply that credits an upload's artists."""

from collections.abc import Sequence

from discord import ui

from bot.clients.matches import Match
from bot.i18n import ENGLISH, Language
from cogs.cards.card import Card, button
from cogs.cards.matches import artist_names, artists_post_link
from cogs.cards.text import joined, length, link

DISMISS = r"credit:dismiss:(?P<poster>\d+)"
_MAX_LINE_LENGTH = 950  # so that four pictures' lines fit in a message


def credit_card(credits_due: Sequence[Sequence[Match]], poster_id: int, language: Language = ENGLISH) -> Card:
    """A line for each picture, from its matches, and a button with which the poster can remove the reply."""
    lines = [_line(matches, language) for matches in credits_due]
    dismiss = button(language.say("Dismiss"), f"credit:dismiss:{poster_id}")
    return Card(ui.Section("\n".join(lines), accessory=dismiss))


def _line(matches: Sequence[Match], language: Language) -> str:
    best_credited = max(matches, key=lambda match: (bool(match.authors), match.by_artist))
    parts = [_credit(best_credited, language)]
    artists_post = artists_post_link(best_credited)
    if artists_post:
        parts.append(artists_post)
    parts += [link(language.render(match.site), match.url) for match in matches]
    while length(joined(parts)) > _MAX_LINE_LENGTH:
        parts.pop()
    return joined(parts)


def _credit(match: Match, language: Language) -> str:
    if not match.authors:
        return language.say_in_context("where a picture is from", "Source")
    if match.by_artist:
        return language.say("Art by {artists}", artists=artist_names(match))
    return language.say("Posted by {people}", people=artist_names(match))
