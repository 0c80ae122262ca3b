"""Search results, and the replies that credit artists."""

import itertools
import math
from collections.abc import Sequence
from urllib.parse import quote

import discord
from discord import ui

from bot.clients.matches import Match
from bot.errors import counted
from bot.sources.inquiry import Inquiry
from bot.sources.search import SearchResults
from cogs.cards.card import AMBER, GREEN, GREY, Card, Part, beside, button, interim, pager, panel, row
from cogs.cards.text import cut, joined, length, link, listed, plain, safe_url

CONTROL = r"source:(?P<token>\d+):(?P<verb>page|more|share|pick)(?::(?P<page>\d+))?"
DISMISS = r"credit:dismiss:(?P<poster>\d+)"
PAGE = 5
_ELSEWHERE = {
    "Google Lens": "https://lens.google.com/uploadbyurl?url=",
    "Yandex": "https://yandex.com/images/search?rpt=imageview&url=",
    "SauceNAO": "https://saucenao.com/search.php?url=",
}


def results_card(inquiry: Inquiry, shown: SearchResults, token: int) -> Card:
    """`shown` has been through the gate."""
    pages = math.ceil(len(shown.matches) / PAGE)
    page = max(0, min(inquiry.page, pages - 1))
    matches = shown.matches[page * PAGE : (page + 1) * PAGE]
    if matches:
        thumbnail = next(filter(None, (safe_url(match.thumbnail, 2000) for match in matches)), None)
        body = beside(_listing(matches), thumbnail, spoiler=inquiry.picture.spoiler)
    else:
        body = _headline(inquiry, shown)
    about = [
        link("Jump to message", inquiry.origin) if inquiry.origin else None,
        f"Searched {listed(shown.answered)}" if matches else None,
        f"Page {page + 1} of {pages}" if pages > 1 else None,
    ]
    controls = row(
        *pager(f"source:{token}:page:", page, pages),
        button("Search more", f"source:{token}:more") if shown.more else None,
        button("Share", f"source:{token}:share", discord.ButtonStyle.primary) if inquiry.private and matches else None,
    )
    missed = not matches and not shown.withheld
    return Card(
        panel(
            body,
            _remarks(shown),
            f"-# {joined(about)}" if any(about) else None,
            _picker(inquiry, token),
            row(*_other_sites(inquiry)) if missed else None,
            controls,
            colour=GREY if not matches else GREEN if matches[0].exact else AMBER,
        )
    )


def unusable_card(inquiry: Inquiry, why: str, token: int) -> Card:
    """One picture of several could not be searched, and the others are still on offer."""
    return Card(panel(plain(why, 500), _picker(inquiry, token), colour=AMBER))


def waiting_card(engines: Sequence[str]) -> Card:
    return interim(f"Still searching, and waiting for {listed(engines)} to answer…")


def credit_card(credits_due: Sequence[Sequence[Match]], poster_id: int) -> Card:
    lines = []
    for matches in credits_due:
        credited = max(matches, key=lambda match: (bool(match.authors), match.by_artist))
        links = [link(match.site, match.url) for match in matches]
        while length(line := joined([_sentence(_credit(credited)) or "Source", *links])) > 950:
            links.pop()
        lines.append(line)
    return Card(ui.Section("\n".join(lines), accessory=button("Dismiss", f"credit:dismiss:{poster_id}")))


def _listing(matches: Sequence[Match]) -> str:
    lines = []
    for exact, group in itertools.groupby(matches, lambda match: match.exact):
        found = [_line(match) for match in group]
        lines += [f"### {'Exact' if exact else 'Probable'} match{'es' if len(found) > 1 else ''}", *found]
    return "\n".join(lines)


def _line(match: Match) -> str:
    return joined(
        [
            f"**{link(match.site, match.url)}**",
            match.title and plain(match.title, 70),
            match.episode and f"episode {plain(match.episode, 16)}",
            match.time and f"at {match.time}",
            _credit(match),
        ]
    )


def _credit(match: Match) -> str:
    names = listed((plain(name, 28) for name in match.authors), most=2)
    return names and f"{'art' if match.by_artist else 'posted'} by {names}"


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def _headline(inquiry: Inquiry, shown: SearchResults) -> str:
    if shown.withheld:
        return "### Found, but not shown here"
    if not shown.answered:
        return "### The search could not run"
    where = f" on {inquiry.site}" if inquiry.site else ""
    return f"### Nothing found{where}\nNo match from {listed(shown.answered)}."


def _remarks(shown: SearchResults) -> str:
    remarks = [plain(failure, 130) for failure in shown.failures]
    if shown.withheld:
        held = counted(shown.withheld, "result is", "results are")
        remarks.insert(0, f"{held} withheld here. Search in an age-restricted channel to see everything.")
    if shown.on_other_sites:
        remarks.append(f"{counted(shown.on_other_sites, 'match is', 'matches are')} on other platforms.")
    return cut("\n".join(remarks), 550)


def _picker(inquiry: Inquiry, token: int) -> Part | None:
    if len(inquiry.media) < 2:
        return None
    options = [
        discord.SelectOption(label=cut(f"{at + 1}. {media.name}", 100), value=str(at), default=at == inquiry.position)
        for at, media in enumerate(inquiry.media[:25])
    ]
    return row(ui.Select(custom_id=f"source:{token}:pick", options=options))


def _other_sites(inquiry: Inquiry) -> list[Part]:
    if inquiry.confidential:
        return []
    urls = {label: start + quote(inquiry.picture.url, safe="") for label, start in _ELSEWHERE.items()}
    return [ui.Button(label=label, url=url) for label, url in urls.items() if len(url) <= 512]
