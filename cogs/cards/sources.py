"""The cards of a reverse search: one picture's results, and the best match for each picture of an album."""

import itertools
import math
from collections.abc import Sequence
from urllib.parse import quote, unquote

import discord
from discord import ui

from bot.clients.matches import Match
from bot.i18n import ENGLISH, Language
from bot.sources.audience import VisibleAlbum, VisibleResults
from bot.sources.bookmark import PATTERN, Bookmark
from bot.sources.results import SearchResults
from bot.sources.session import SearchSession
from cogs.cards.card import (
    AMBER,
    GREEN,
    GREY,
    INTERIM_TAG,
    Card,
    Part,
    beside,
    button,
    explanation,
    interim,
    pager,
    panel,
    row,
    tagged,
    walk,
)
from cogs.cards.matches import match_line
from cogs.cards.posted import enable_controls, redrawn
from cogs.cards.text import cut, joined, link, listed, safe_url

CONTROL = rf"source:(?P<token>\d+):(?P<verb>page|more|share|pick|all)(?::(?P<page>\d+))?(?:/(?P<bookmark>{PATTERN}))?"
MATCHES_PER_PAGE = 5
_POST_LINK_TAG = 1003

# These shares keep a card within a message's 4,000 characters.
_MAX_LISTING_LENGTH = 2900
_MAX_REMARKS_LENGTH = 650
_MAX_REMARK_LENGTH = 200

# Discord's limits.
_MAX_BUTTON_URL_LENGTH = 512
_MAX_THUMBNAIL_URL_LENGTH = 2000
_MAX_OPTIONS = 25
_MAX_OPTION_LENGTH = 100

_SEARCH_SITES = {
    "Google Lens": "https://lens.google.com/uploadbyurl?url=",
    "Yandex": "https://yandex.com/images/search?rpt=imageview&url=",
    "SauceNAO": "https://saucenao.com/search.php?url=",
}


class _Controls:
    """Makes a card's buttons and its list of pictures. Each carries the session's token and its bookmark."""

    def __init__(self, session: SearchSession, token: int, language: Language, *, age_restricted: bool) -> None:
        self._session = session
        self._token = token
        self._language = language
        self._bookmark = Bookmark.of(session, age_restricted=age_restricted)

    def pages(self, page: int, page_count: int) -> list[Part]:
        buttons = pager(f"source:{self._token}:page:", page, page_count, self._language)
        for each in buttons:
            assert isinstance(each, ui.Button)
            each.custom_id = f"{each.custom_id}/{self._bookmark}"
        return buttons

    def search_more(self) -> Part:
        return button(self._language.say("Search more"), self._custom_id("more"))

    def search_all(self) -> Part | None:
        if len(self._session.media) < 2:
            return None
        return button(self._language.say("Search all"), self._custom_id("all"))

    def share(self) -> Part | None:
        if not self._session.private:
            return None
        return button(self._language.say("Share"), self._custom_id("share"), discord.ButtonStyle.primary)

    def picker(self) -> Part | None:
        session = self._session
        if len(session.media) < 2:
            return None
        options = []
        for position in range(min(len(session.media), _MAX_OPTIONS)):
            is_shown = position == session.position and not session.album
            label = cut(self._picture_label(position), _MAX_OPTION_LENGTH)
            options.append(discord.SelectOption(label=label, value=str(position), default=is_shown))
        placeholder = self._language.say("See all matches of one picture")
        return row(ui.Select(custom_id=self._custom_id("pick"), options=options, placeholder=placeholder))

    def _picture_label(self, position: int) -> str:
        name = self._session.media[position].name
        may_be_named = self._session.for_searcher_alone or not self._session.confidential
        if name and may_be_named:
            return f"{position + 1}. {self._language.render(name)}"
        return self._language.say("Picture {number}", number=position + 1)

    def _custom_id(self, verb: str) -> str:
        return f"source:{self._token}:{verb}/{self._bookmark}"


def results_card(
    session: SearchSession,
    shown: SearchResults,
    token: int,
    visible: VisibleResults | None = None,
    language: Language = ENGLISH,
) -> Card:
    """One page of results that have been through the gate. While an engine is awaited, the controls wait too."""
    if visible is None:
        visible = VisibleResults(shown, age_restricted=True, may_link_picture=session.for_searcher_alone)
    page_count = math.ceil(len(shown.matches) / MATCHES_PER_PAGE)
    page = max(0, min(session.page, page_count - 1))
    matches = shown.matches[page * MATCHES_PER_PAGE : (page + 1) * MATCHES_PER_PAGE]

    body: Part | str = _headline(session, shown, language)
    if matches:
        body = beside(_listing(matches, language), _first_thumbnail(matches), spoiler=session.picture.spoiler)

    waiting = None
    if shown.awaited:
        waiting = ui.TextDisplay[Card](_waiting_for(shown.awaited, language), id=INTERIM_TAG)

    controls = _Controls(session, token, language, age_restricted=visible.age_restricted)
    buttons: list[Part | None] = [*controls.pages(page, page_count)]
    if shown.more:
        buttons.append(controls.search_more())
    buttons.append(controls.search_all())
    if matches:
        buttons.append(controls.share())

    card = Card(
        panel(
            body,
            _remarks(shown, language),
            waiting,
            _footer(session, visible, page, page_count, language),
            controls.picker(),
            _link_buttons(session, visible, language),
            row(*buttons),
            colour=_colour(matches),
        )
    )
    enable_controls(card, not shown.awaited)
    return card


def album_card(session: SearchSession, visible: VisibleAlbum, token: int, language: Language) -> Card:
    """The best match of each picture. Until the last has been searched, the controls wait."""
    total = len(session.album_media)
    lines = ["### " + language.say("Best match for each picture")]
    for number, shown in enumerate(visible.results, start=1):
        lines.append(f"{number}. {_best_match(shown, language, _MAX_LISTING_LENGTH // total)}")

    remarks = []
    if len(session.media) > total:
        remarks.append(language.say("Pick any picture after number {number} from the list.", number=total))
    failures = dict.fromkeys(failure for shown in visible.results for failure in shown.failures)
    remarks += [explanation(failure, language) for failure in failures]

    progress = None
    if len(visible.results) < total:
        searching = language.say("Searching picture {number} of {total}…", number=len(visible.results) + 1, total=total)
        progress = ui.TextDisplay[Card](searching, id=INTERIM_TAG)

    best_matches = [shown.matches[0] for shown in visible.results if shown.matches]
    controls = _Controls(session, token, language, age_restricted=visible.age_restricted)
    card = Card(
        panel(
            "\n".join(lines),
            _fitted(remarks),
            progress,
            controls.picker(),
            row(controls.share()) if best_matches else None,
            colour=_colour(best_matches),
        )
    )
    enable_controls(card, progress is None)
    return card


def unusable_card(session: SearchSession, why: str, token: int, language: Language = ENGLISH) -> Card:
    """Says that one picture of several could not be searched, and offers the others."""
    controls = _Controls(session, token, language, age_restricted=False)
    return Card(panel(explanation(why, language), controls.picker(), row(controls.search_all()), colour=AMBER))


def waiting_card(engines: Sequence[str], language: Language = ENGLISH) -> Card:
    """Names the engines that are slow, while nothing has been found."""
    return interim(_waiting_for(engines, language))


def listing_on(message: discord.Message) -> Card:
    """A copy of the matches on a posted card, and nothing else of it."""
    (posted,) = redrawn(message).children
    assert isinstance(posted, ui.Container)
    return Card(ui.Container(posted.children[0], accent_colour=posted.accent_colour))


def post_linked_on(message: discord.Message) -> str | None:
    """The address of the searched post, if a posted card has the button that opens it."""
    post_button = tagged(message, _POST_LINK_TAG)
    return post_button.url if isinstance(post_button, discord.Button) else None


def picture_linked_on(message: discord.Message) -> str | None:
    """The searched picture's address, if a posted card has the buttons that hand it to other sites."""
    prefix = _SEARCH_SITES["SauceNAO"]  # the shortest, so its button is the last to be left out
    for part in walk(message):
        if isinstance(part, discord.Button) and part.url and part.url.startswith(prefix):
            return unquote(part.url.removeprefix(prefix))
    return None


def _listing(matches: Sequence[Match], language: Language) -> str:
    lines = []
    for exact, group in itertools.groupby(matches, lambda match: match.exact):
        found = [match_line(match, language, _MAX_LISTING_LENGTH // MATCHES_PER_PAGE) for match in group]
        if exact:
            heading = language.say_plural("Exact match", "Exact matches", count=len(found))
        else:
            heading = language.say_plural("Probable match", "Probable matches", count=len(found))
        lines += [f"### {heading}", *found]
    return "\n".join(lines)


def _best_match(shown: SearchResults, language: Language, max_length: int) -> str:
    if not shown.matches and shown.withheld:
        return language.say("Found, but shown only in age-restricted channels")
    if not shown.matches:
        return _no_match(shown, language)
    best = shown.matches[0]
    certainty = None if best.exact else language.say("probable match")
    return match_line(best, language, max_length, remark=certainty)


def _first_thumbnail(matches: Sequence[Match]) -> str | None:
    for match in matches:
        thumbnail = safe_url(match.thumbnail, _MAX_THUMBNAIL_URL_LENGTH)
        if thumbnail:
            return thumbnail
    return None


def _colour(matches: Sequence[Match]) -> int:
    if not matches:
        return GREY
    return GREEN if any(match.exact for match in matches) else AMBER


def _headline(session: SearchSession, shown: SearchResults, language: Language) -> str:
    """What stands in place of the matches when there are none to show."""
    if shown.withheld:
        return "### " + language.say("Found, but not shown here")
    heading = _no_match(shown, language)
    if not shown.answered:
        return f"### {heading}"
    if session.site:
        heading = language.say("Nothing found on {site}", site=session.site)
    return f"### {heading}\n" + language.say("No match from {engines}.", engines=listed(shown.answered))


def _no_match(shown: SearchResults, language: Language) -> str:
    if shown.answered:
        return language.say("Nothing found")
    return language.say("The search could not run")


def _remarks(shown: SearchResults, language: Language) -> str:
    remarks = []
    if shown.withheld:
        withheld = language.say_plural(
            "{count} result is withheld here. Search in an age-restricted channel to see everything.",
            "{count} results are withheld here. Search in an age-restricted channel to see everything.",
            count=shown.withheld,
        )
        remarks.append(withheld)
    remarks += [explanation(failure, language) for failure in shown.failures]
    if shown.on_other_sites:
        elsewhere = language.say_plural(
            "{count} match is on other platforms.",
            "{count} matches are on other platforms.",
            count=shown.on_other_sites,
        )
        remarks.append(elsewhere)
    remarks += [explanation(note, language) for note in shown.notes]
    return _fitted(remarks)


def _fitted(remarks: Sequence[str]) -> str:
    lines = [cut(remark, _MAX_REMARK_LENGTH) for remark in remarks]
    return cut("\n".join(lines), _MAX_REMARKS_LENGTH)


def _waiting_for(engines: Sequence[str], language: Language) -> str:
    return language.say("Still searching, and waiting for {engines} to answer…", engines=listed(engines))


def _footer(
    session: SearchSession, visible: VisibleResults, page: int, page_count: int, language: Language
) -> str | None:
    parts = []
    if session.origin and visible.may_link_picture:
        parts.append(link(language.say("Jump to message"), session.origin))
    if visible.results.matches and visible.results.answered:
        parts.append(language.say("Searched {engines}", engines=listed(visible.results.answered)))
    if page_count > 1:
        parts.append(language.say("Page {page} of {pages}", page=page + 1, pages=page_count))
    return f"-# {joined(parts)}" if parts else None


def _link_buttons(session: SearchSession, visible: VisibleResults, language: Language) -> Part | None:
    """The buttons that lead to the searched picture: to its post, and after a miss to other search sites."""
    if not visible.may_link_picture:
        return None
    buttons: list[ui.Button[Card]] = []
    if session.post_url:
        buttons.append(ui.Button(label=language.say("Open the post"), url=session.post_url, id=_POST_LINK_TAG))
    if not visible.results.matches and not visible.results.withheld:
        picture_url = quote(session.picture.url, safe="")
        buttons += [ui.Button(label=site, url=prefix + picture_url) for site, prefix in _SEARCH_SITES.items()]
    return row(*(each for each in buttons if len(each.url or "") <= _MAX_BUTTON_URL_LENGTH))
