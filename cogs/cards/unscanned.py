"""What the log channel is told of uploads that were not scanned."""

from collections.abc import Sequence

import discord
from discord import ui

from bot.domain import Gap
from bot.wording import counted
from cogs.cards.card import AMBER, Card, panel
from cogs.cards.evidence import as_file
from cogs.cards.text import length, plain

NOTICE_TAG = 2001
_LIST = "not-scanned.txt"
_MOST_LINKS, _LISTING_BUDGET = 30, 3800


def gaps_notice(gaps: Sequence[Gap], *, attach: bool) -> tuple[Card, list[discord.File]]:
    shown = min(len(gaps), _MOST_LINKS)
    while length(listing := _by_reason(gaps[-shown:])) > _LISTING_BUDGET:
        shown -= 1
    rest = len(gaps) - shown
    full_list = "".join(f"{gap.ref.link} {gap.reason}\n" for gap in gaps).encode()
    card = Card(
        panel(
            f"### {counted(len(gaps), 'upload')} not scanned\nThey are still up. Have a look at them yourself.",
            listing,
            f"-# and {rest} more{', in the file' if attach else ''}" if rest else None,
            ui.File(f"attachment://{_LIST}") if rest and attach else None,
            colour=AMBER,
            tag=NOTICE_TAG,
        )
    )
    return card, [as_file(full_list, _LIST)] if rest and attach else []


def _by_reason(gaps: Sequence[Gap]) -> str:
    links: dict[tuple[str, int], list[str]] = {}
    for gap in gaps:
        links.setdefault((gap.reason, gap.ref.channel_id), []).append(gap.ref.link)
    paragraphs = []
    for (reason, channel_id), urls in links.items():
        jumps = " ".join(f"[Message {number}]({url})" for number, url in enumerate(urls, 1))
        paragraphs.append(f"{plain(reason, 300)}\nIn <#{channel_id}>: {jumps}")
    return "\n\n".join(paragraphs)
