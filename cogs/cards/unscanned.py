"""What the log channel is told of uploads that were not scanned."""

from collections import defaultdict
from collections.abc import Sequence

import discord
from discord import ui

from bot.domain import Gap, GapStatus
from bot.i18n import ENGLISH, Language
from cogs.cards.card import AMBER, GREEN, Card, explanation, panel
from cogs.cards.evidence import as_file
from cogs.cards.text import length

NOTICE_TAG = 2001
_LIST_FILE_NAME = "not-scanned.txt"
_MAX_LINKS = 30
_MAX_LISTING_LENGTH = 3500


def gaps_notice(gaps: Sequence[Gap], *, attach: bool, language: Language = ENGLISH) -> tuple[Card, list[discord.File]]:
    """The notice that lists these, with a file for those that do not fit if it may `attach` one."""
    open_gaps = [gap for gap in gaps if gap.status is not GapStatus.CLOSED]
    closed_count = len(gaps) - len(open_gaps)
    if not open_gaps:
        return _all_closed(closed_count, language), []

    listing, shown_count = _latest_that_fit(open_gaps, language)
    hidden_count = len(open_gaps) - shown_count
    title = language.say_plural("{count} upload not scanned", "{count} uploads not scanned", count=len(open_gaps))
    advice = language.say("What is listed here is still up. Have a look yourself.")
    parts: list[str | ui.Item[Card]] = [f"### {title}\n{advice}", listing]
    files = []
    if hidden_count and attach:
        more = language.say_plural("and {count} more, in the file", "and {count} more, in the file", count=hidden_count)
        parts += [f"-# {more}", ui.File(f"attachment://{_LIST_FILE_NAME}")]
        files.append(_full_list(open_gaps, language))
    elif hidden_count:
        more = language.say_plural("and {count} more", "and {count} more", count=hidden_count)
        parts.append(f"-# {more}")
    if closed_count:
        parts.append(f"-# {_closed_since(closed_count, language)}")
    return Card(panel(*parts, colour=AMBER, tag=NOTICE_TAG)), files


def _all_closed(count: int, language: Language) -> Card:
    title = language.say("Nothing left to check")
    return Card(panel(f"### {title}\n{_closed_since(count, language)}", colour=GREEN, tag=NOTICE_TAG))


def _closed_since(count: int, language: Language) -> str:
    return language.say_plural(
        "{count} upload that was listed here has since been scanned or deleted.",
        "{count} uploads that were listed here have since been scanned or deleted.",
        count=count,
    )


def _latest_that_fit(gaps: Sequence[Gap], language: Language) -> tuple[str, int]:
    """A listing of the latest gaps, and how many it holds."""
    for count in range(min(len(gaps), _MAX_LINKS), 0, -1):
        listing = _by_reason(gaps[-count:], language)
        if length(listing) <= _MAX_LISTING_LENGTH:
            return listing, count
    return "", 0


def _by_reason(gaps: Sequence[Gap], language: Language) -> str:
    links: defaultdict[tuple[str, int], list[str]] = defaultdict(list)
    for gap in gaps:
        reason = explanation(gap.reason, language)
        if gap.status is GapStatus.RETRYING:
            reason += "\n" + language.say("The bot will try again, and correct this notice.")
        links[reason, gap.ref.channel_id].append(gap.ref.link)

    paragraphs = []
    for (reason, channel_id), urls in links.items():
        jumps = [f"[{language.say('Message {number}', number=number)}]({url})" for number, url in enumerate(urls, 1)]
        where = language.say("In {channel}: {links}", channel=f"<#{channel_id}>", links=" ".join(jumps))
        paragraphs.append(f"{reason}\n{where}")
    return "\n\n".join(paragraphs)


def _full_list(gaps: Sequence[Gap], language: Language) -> discord.File:
    lines = [f"{gap.ref.link} {language.render(gap.reason)}\n" for gap in gaps]
    return as_file("".join(lines).encode(), _LIST_FILE_NAME)
