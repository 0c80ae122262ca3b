"""How a match is worded, on a result card and in a reply that credits its artist."""

from collections.abc import Sequence
from urllib.parse import urlsplit

from bot.clients.matches import Match
from bot.i18n import Language, Listed
from cogs.cards.text import joined, length, link, listed, plain, safe_url

_MAX_NAMES = 2  # of artists, of characters and of series
_MAX_NAME_LENGTH = 40
_MAX_ARTIST_LENGTH = 28


def match_line(match: Match, language: Language, max_length: int, *, remark: str | None = None) -> str:
    """One line about a match. Details that do not fit in `max_length` are left out, the last ones first."""
    site = language.render(match.site)
    line = joined([f"**{link(site, match.url)}**", remark])
    if length(line) > max_length:
        line = joined([f"**{link(site, None)}**", remark])
    for detail in _details(match, language):
        longer = joined([line, detail])
        if length(longer) <= max_length:
            line = longer
    return line


def artist_names(match: Match) -> Listed:
    """The first few of a match's artists or uploaders, escaped."""
    return _names(match.authors, _MAX_ARTIST_LENGTH)


def artists_post_link(match: Match) -> str | None:
    """A link to the artist's own post. Anyone can edit a booru, so its label says where it leads."""
    url = safe_url(match.artists_post)
    if url is None:
        return None
    host = (urlsplit(url).hostname or "").removeprefix("www.")
    return link(host, url)


def _details(match: Match, language: Language) -> list[str | None]:
    details: list[str | None] = []
    if match.title:
        details.append(plain(match.title, 70))
    if match.chapter:
        details.append(plain(match.chapter, 32))
    if match.episode:
        details.append(language.say("episode {episode}", episode=plain(match.episode, 16)))
    if match.time:
        # Translators: a moment in an episode, such as 1:38.
        details.append(language.say("at {time}", time=match.time))
    details.append(_credit(match, language))
    if not match.url:
        details.append(language.say("no link"))
    artists_post = artists_post_link(match)
    if artists_post:
        details.append(language.say("artist's post on {site}", site=artists_post))
    details.append(_subject(match, language))
    return details


def _credit(match: Match, language: Language) -> str | None:
    if not match.authors:
        return None
    if match.by_artist:
        return language.say("art by {artists}", artists=artist_names(match))
    return language.say("posted by {people}", people=artist_names(match))


def _subject(match: Match, language: Language) -> str | None:
    """Who is in the picture, and from which series."""
    characters = _names(match.characters, _MAX_NAME_LENGTH)
    series = _names(match.series, _MAX_NAME_LENGTH)
    if characters and series:
        # Translators: who is in a picture, and the anime or game that they are from.
        return language.say("{characters} from {series}", characters=characters, series=series)
    return language.render(characters or series) or None


def _names(names: Sequence[str], max_length: int) -> Listed:
    return listed([plain(name, max_length) for name in names], most=_MAX_NAMES)
