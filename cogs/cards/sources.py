"""Search results, and the replies that credit artists."""

import itertools
import math
from collections.abc import Sequence
from urllib.parse import quote, unquote, urlsplit

import discord
from discord import ui

from bot.clients.matches import Match
from bot.sources.audience import Showing
from bot.sources.bookmark import PATTERN, Bookmark
from bot.sources.inquiry import Inquiry
from bot.sources.search import SearchResults
from bot.wording import counted
from cogs.cards.card import AMBER, GREEN, GREY, INTERIM_TAG, Card, Part, beside, button, interim, panel, row, walk
from cogs.cards.posted import enable_controls, redrawn
from cogs.cards.text import cut, joined, length, link, listed, plain, safe_url

CONTROL = rf"source:(?P<token>\d+):(?P<verb>page|more|share|pick)(?::(?P<page>\d+))?(?:/(?P<bookmark>{PATTERN}))?"
DISMISS = r"credit:dismiss:(?P<poster>\d+)"
PAGE = 5
_LONGEST_LINE = 610  # so that a page fits in a message
_ELSEWHERE = {
    "Google Lens": "https://lens.google.com/uploadbyurl?url=",
    "Yandex": "https://yandex.com/images/search?rpt=imageview&url=",
    "SauceNAO": "https://saucenao.com/search.php?url=",
}


def results_card(inquiry: Inquiry, shown: SearchResults, token: int, showing: Showing | None = None) -> Card:
    """`shown` has been through the gate. While an engine is awaited, the controls wait too."""
    showing = showing or Showing(shown, age_restricted=True, leads_to_picture=inquiry.for_searcher_alone)
    bookmark = Bookmark.of(inquiry, age_restricted=showing.age_restricted)
    pages = math.ceil(len(shown.matches) / PAGE)
    page = max(0, min(inquiry.page, pages - 1))
    matches = shown.matches[page * PAGE : (page + 1) * PAGE]
    if matches:
        thumbnail = next(filter(None, (safe_url(match.thumbnail, 2000) for match in matches)), None)
        body = beside(_listing(matches), thumbnail, spoiler=inquiry.picture.spoiler)
    else:
        body = _headline(inquiry, shown)
    about = [
        link("Jump to message", inquiry.origin) if inquiry.origin and showing.leads_to_picture else None,
        f"Searched {listed(shown.answered)}" if matches and shown.answered else None,
        f"Page {page + 1} of {pages}" if pages > 1 else None,
    ]
    offered = {
        "Previous": page > 0 and f"page:{page - 1}",
        "Next": page + 1 < pages and f"page:{page + 1}",
        "Search more": shown.more and "more",
        "Share": inquiry.private and bool(matches) and "share",
    }
    missed = not matches and not shown.withheld
    card = Card(
        panel(
            body,
            _remarks(shown),
            ui.TextDisplay(_waiting(shown.awaited), id=INTERIM_TAG) if shown.awaited else None,
            f"-# {joined(about)}" if any(about) else None,
            _picker(inquiry, token, bookmark),
            row(*_other_sites(inquiry)) if missed and showing.leads_to_picture else None,
            row(*(_control(label, f"source:{token}:{verb}/{bookmark}") for label, verb in offered.items() if verb)),
            colour=GREY if not matches else GREEN if matches[0].exact else AMBER,
        )
    )
    enable_controls(card, not shown.awaited)
    return card


def unusable_card(inquiry: Inquiry, why: str, token: int) -> Card:
    """One picture of several could not be searched, and the others are still on offer."""
    picker = _picker(inquiry, token, Bookmark.of(inquiry, age_restricted=False))
    return Card(panel(plain(why, 500), picker, colour=AMBER))


def waiting_card(engines: Sequence[str]) -> Card:
    return interim(_waiting(engines))


def listing_on(message: discord.Message) -> Card:
    """The matches on a posted result card, and nothing else of it."""
    (posted,) = redrawn(message).children
    assert isinstance(posted, ui.Container)
    return Card(ui.Container(posted.children[0], accent_colour=posted.accent_colour))


def picture_linked_on(message: discord.Message) -> str | None:
    """The searched picture's address, if a posted result card links other sites to it."""
    start = _ELSEWHERE["SauceNAO"]  # the shortest, so the last to be left out
    urls = (part.url or "" for part in walk(message) if isinstance(part, discord.Button))
    return next((unquote(url.removeprefix(start)) for url in urls if url.startswith(start)), None)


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
    line = joined(
        [
            f"**{link(match.site, match.url)}**",
            match.title and plain(match.title, 70),
            match.chapter and plain(match.chapter, 32),
            match.episode and f"episode {plain(match.episode, 16)}",
            match.time and f"at {match.time}",
            _credit(match),
            None if match.url else "no link",
        ]
    )
    if post := safe_url(match.artists_post):
        host = (urlsplit(post).hostname or "").removeprefix("www.")  # anyone can edit a booru, so say where it leads
        if length(longer := f"{line} · artist's post on {link(host, post)}") <= _LONGEST_LINE:
            return longer
    return line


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
    remarks = [plain(sentence, 130) for sentence in shown.failures]
    if shown.withheld:
        held = counted(shown.withheld, "result is", "results are")
        remarks.insert(0, f"{held} withheld here. Search in an age-restricted channel to see everything.")
    if shown.on_other_sites:
        remarks.append(f"{counted(shown.on_other_sites, 'match is', 'matches are')} on other platforms.")
    return cut("\n".join([*remarks, *map(plain, shown.notes)]), 550)


def _waiting(engines: Sequence[str]) -> str:
    return f"Still searching, and waiting for {listed(engines)} to answer…"


def _control(label: str, custom_id: str) -> Part:
    return button(label, custom_id, discord.ButtonStyle.primary if label == "Share" else discord.ButtonStyle.secondary)


def _picker(inquiry: Inquiry, token: int, bookmark: Bookmark) -> Part | None:
    if len(inquiry.media) < 2:
        return None
    named = inquiry.for_searcher_alone or not inquiry.confidential
    options = [
        discord.SelectOption(
            label=cut(f"{at + 1}. {media.name}", 100) if named else f"Picture {at + 1}",
            value=str(at),
            default=at == inquiry.position,
        )
        for at, media in enumerate(inquiry.media[:25])
    ]
    return row(ui.Select(custom_id=f"source:{token}:pick/{bookmark}", options=options))


def _other_sites(inquiry: Inquiry) -> list[Part]:
    urls = {label: start + quote(inquiry.picture.url, safe="") for label, start in _ELSEWHERE.items()}
    return [ui.Button(label=label, url=url) for label, url in urls.items() if len(url) <= 512]
