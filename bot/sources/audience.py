"""What a card may show, decided as it is drawn, for whoever will see it. Every result card is drawn from this."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass

from bot.sources.results import SearchResults
from bot.sources.search import Search
from bot.sources.session import SearchSession

# Asked at the last moment, since a channel can change during a search. When it says yes, nothing more is awaited.
type IsAgeRestricted = Callable[[], bool]


@dataclass(frozen=True)
class VisibleResults:
    """The part of one picture's results that a card may show."""

    results: SearchResults
    age_restricted: bool  # whether it is fit for such places only
    may_link_picture: bool  # whether the card may lead to the searched picture, or to its message or post


@dataclass(frozen=True)
class VisibleAlbum:
    """The part of each picture's results that the card of Search all may show."""

    results: tuple[SearchResults, ...]
    age_restricted: bool


async def visible_results(
    search: Search, session: SearchSession, found: SearchResults, is_age_restricted: IsAgeRestricted
) -> VisibleResults:
    """What the session's card may show of `found`."""
    if is_age_restricted():
        may_link_picture = session.for_searcher_alone or not session.confidential
        return VisibleResults(found, age_restricted=True, may_link_picture=may_link_picture)
    results = await search.gated(found, age_restricted=False, sensitive=session.is_sensitive)
    may_link_picture = await _may_link_picture_anywhere(search, session, found)
    return VisibleResults(results, age_restricted=False, may_link_picture=may_link_picture)


async def visible_album(search: Search, session: SearchSession, is_age_restricted: IsAgeRestricted) -> VisibleAlbum:
    """What the card of Search all may show."""
    if is_age_restricted():
        return VisibleAlbum(session.album, age_restricted=True)
    gating = [
        search.gated(found, age_restricted=False, sensitive=media.url in session.sensitive_urls)
        for media, found in zip(session.media, session.album, strict=False)
    ]
    return VisibleAlbum(tuple(await asyncio.gather(*gating)), age_restricted=False)


async def _may_link_picture_anywhere(search: Search, session: SearchSession, found: SearchResults) -> bool:
    if session.sensitive_urls:  # even a picture that is not marked leads to the post that holds the others
        return False
    if session.for_searcher_alone:
        return True
    if session.confidential:
        return False
    card_has_link = session.origin or session.post_url or not found.matches
    if not card_has_link:  # so the picture need not be classified
        return False
    return await search.is_safe(session.picture)
