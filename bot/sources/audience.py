"""What a card may show, decided as it is drawn, for whoever will see it. Every result card is drawn from this."""

from collections.abc import Callable
from dataclasses import dataclass

from bot.sources.inquiry import Inquiry
from bot.sources.search import Search, SearchResults


@dataclass(frozen=True)
class Showing:
    results: SearchResults
    age_restricted: bool  # whether it is fit for such places only
    leads_to_picture: bool  # whether the card may link the searched picture, or its message


async def showing(
    search: Search, inquiry: Inquiry, found: SearchResults, age_restricted: Callable[[], bool]
) -> Showing:
    """`age_restricted` is asked at the last moment, since a channel can change during a search."""
    if age_restricted():  # nothing is awaited from here on, so the answer holds
        return Showing(found, True, inquiry.for_searcher_alone or not inquiry.confidential)
    results = await search.gated(found, age_restricted=False)
    if inquiry.for_searcher_alone or inquiry.confidential:
        return Showing(results, False, inquiry.for_searcher_alone)
    has_link = bool(inquiry.origin or not found.matches)  # or the picture need not be classified
    return Showing(results, False, has_link and await search.is_safe(inquiry.picture))
