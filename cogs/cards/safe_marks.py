"""The answer to `/scan safe`."""

import math
from collections.abc import Sequence

from bot.domain import SafeMark
from bot.i18n import Language
from cogs.cards.card import GREY, Card, notice, pager, panel, row
from cogs.cards.lists import by_whom, card_link, entry_code, entry_picker
from cogs.cards.text import joined, moment

SAFE_MARKS = r"safe:(?P<verb>page|remove):(?P<page>\d+)"
MARKS_PER_PAGE = 10


def safe_marks_card(marks: Sequence[SafeMark], total: int, page: int, remark: str | None, language: Language) -> Card:
    """One page of the pictures that moderators have marked safe."""
    if not marks:
        empty = language.say("No picture is marked safe. **Mark safe** on a card adds one.")
        return notice(joined([remark, empty], "\n"), GREY)

    heading = language.say_plural("{count} picture marked safe", "{count} pictures marked safe", count=total)
    footnote = language.say("The bot lets these exact files pass, whatever they score.")
    hashes = [mark.sha256 for mark in marks]
    return Card(
        panel(
            joined([f"### {heading}", remark], "\n"),
            "\n".join(_mark_line(mark, language) for mark in marks),
            f"-# {footnote}",
            entry_picker(f"safe:remove:{page}", language.say("Take a mark off…"), hashes),
            row(*pager("safe:page:", page, math.ceil(total / MARKS_PER_PAGE), language)),
        )
    )


def _mark_line(mark: SafeMark, language: Language) -> str:
    parts: list[str | None] = [entry_code(mark.sha256)]
    if mark.marked_at:
        parts.append(moment(mark.marked_at, "d"))
    parts += [by_whom(mark.marked_by, language), card_link(mark.card, language)]
    if mark.age_restricted:
        parts.append(language.say("only in age-restricted channels"))
    return joined(parts)
