"""The answers to `/scan blocklist`."""

import math
from collections.abc import Collection, Mapping, Sequence

from bot.domain import Block, MessageRef
from bot.i18n import ENGLISH, Language
from bot.storage.imports import Import
from cogs.cards.card import GREY, Card, Part, button, notice, pager, panel, row
from cogs.cards.lists import by_whom, card_link, entry_code, entry_picker
from cogs.cards.sharing import EXPORT, import_picker
from cogs.cards.text import joined, moment

BLOCKLIST = r"blocklist:(?P<verb>page|remove):(?P<page>\d+)"
BLOCKS_PER_PAGE = 10


def blocklist_card(
    blocks: Sequence[Block],
    total: int,
    page: int,
    remark: str | None = None,
    imports: Sequence[Import] = (),
    cards: Mapping[str, MessageRef] | None = None,
    language: Language = ENGLISH,
) -> Card:
    """One page of the blocklist. `cards` has the card that made each entry, by the entry's SHA-256."""
    if not blocks:
        empty = language.say(
            "The blocklist is empty. To add a picture, hold or right-click its message, then **Apps**, then "
            "**Block this image**. `/scan import` adds another server's list."
        )
        return notice(joined([remark, empty], "\n"), GREY)

    heading = language.say_plural("{count} blocked picture", "{count} blocked pictures", count=total)
    introduction = [f"### {heading}", remark]
    imported = sum(each.entries for each in imports)
    if imported:
        explanation = language.say_plural(
            "{count} imported: its copies are reported, not deleted.",
            "{count} imported: their copies are reported, not deleted.",
            count=imported,
        )
        introduction.append(explanation)
    footnote = language.say("Only fingerprints are kept. To find a picture's entry, use `/scan blocklist image:`.")
    buttons = pager("blocklist:page:", page, math.ceil(total / BLOCKS_PER_PAGE), language)
    if total > imported:
        buttons.append(button(language.say("Export"), EXPORT))
    return Card(
        panel(
            joined(introduction, "\n"),
            "\n".join(_entry(block, cards or {}, language) for block in blocks),
            f"-# {footnote}",
            _unblock_picker(blocks, page, language),
            row(import_picker(imports, {block.import_id for block in blocks}, language)),
            row(*buttons),
        )
    )


def matches_card(
    blocks: Sequence[Block], uncertain: Collection[str], cards: Mapping[str, MessageRef], language: Language
) -> Card:
    """The entries that a picture matches. It only resembles the `uncertain` ones."""
    if not blocks:
        return notice(language.say("That picture matches nothing on the blocklist."), GREY)
    heading = language.say_plural(
        "That picture matches {count} entry", "That picture matches {count} entries", count=len(blocks)
    )
    lines = []
    for block in blocks:
        lines.append(_entry(block, cards, language))
        if block.sha256 in uncertain:
            remark = language.say("It only resembles this one, so it would get a card and not be deleted.")
            lines.append(f"-# {remark}")
    return Card(panel(f"### {heading}", "\n".join(lines), _unblock_picker(blocks, 0, language)))


def _unblock_picker(blocks: Sequence[Block], page: int, language: Language) -> Part | None:
    return entry_picker(f"blocklist:remove:{page}", language.say("Unblock…"), [block.sha256 for block in blocks])


def _entry(block: Block, cards: Mapping[str, MessageRef], language: Language) -> str:
    parts = [entry_code(block.sha256), moment(block.added_at, "d"), _origin(block, language)]
    return joined([*parts, card_link(cards.get(block.sha256), language)])


def _origin(block: Block, language: Language) -> str | None:
    if not block.import_id:
        return by_whom(block.added_by, language)
    if block.added_by:
        return language.say("imported by {moderator}", moderator=f"<@{block.added_by}>")
    return language.say_in_context("a blocklist entry", "imported")
