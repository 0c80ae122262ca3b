"""Searches that nobody is waiting for: automatic credit, and second opinions for moderators."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from bot.clients.matches import Match, Rating
from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.imaging.picture import Picture
from bot.priority import PrioritySemaphore, background
from bot.rate_limit import RateLimit
from bot.sources.merge import identities_of, links_in, merge
from bot.sources.search import Search

MAX_SEARCHES_PER_HOUR = 60  # in one server: this many for credit, and as many for second opinions
MAX_PICTURES_PER_UPLOAD = 4
MAX_SOURCES_PER_PICTURE = 3
_MAX_SEARCHES_AT_ONCE = 4
_MAX_WAITING_SEARCHES = 200


class BackgroundSearch:
    """Asks only the engines that have no quota. People's searches go first, and then the servers take turns."""

    def __init__(self, search: Search) -> None:
        self._search = search
        self._credit_limit = RateLimit(MAX_SEARCHES_PER_HOUR, 3600)
        self._opinion_limit = RateLimit(MAX_SEARCHES_PER_HOUR, 3600)
        self._slots = PrioritySemaphore(_MAX_SEARCHES_AT_ONCE, line=_MAX_WAITING_SEARCHES)

    async def missing_credits(
        self, guild_id: int, text: str, media: Sequence[Media], *, age_restricted: bool
    ) -> list[list[Match]]:
        """`sources_of`, and then `credits_due`. Kept from 0.1."""
        sources = await self.sources_of(guild_id, media)
        return await self.credits_due(guild_id, text, sources.values(), age_restricted=age_restricted)

    async def sources_of(self, guild_id: int, media: Sequence[Media]) -> dict[str, list[Match]]:
        """Ungated exact matches, by `Media.key`. A picture that could not be searched is left out."""
        sources = {}
        with background(guild_id):
            for picture in media[:MAX_PICTURES_PER_UPLOAD]:
                if not self._credit_limit.try_acquire(guild_id):
                    break
                with suppress(PurrviewError):
                    async with self._slots.enter():
                        query = await self._search.fetch(picture)
                        matches = await self._search.ask_first(query)
                    sources[picture.key or picture.url] = _exact(matches)
        return sources

    async def credits_due(
        self, guild_id: int, text: str, sources: Iterable[Sequence[Match]], *, age_restricted: bool
    ) -> list[list[Match]]:
        """For each picture whose source `text` does not link, the matches that may be shown there."""
        credited = links_in(text)
        due = []
        with background(guild_id):
            for matches in sources:
                posts = identities_of(matches)
                if credited.isdisjoint(posts):
                    shown = await self._search.admitted(matches, age_restricted=age_restricted)
                    due.append(shown[:MAX_SOURCES_PER_PICTURE])
                credited |= posts  # another page of the same post needs no second line
        return [matches for matches in due if matches]

    async def exact_matches(self, guild_id: int, picture: Picture) -> list[Match]:
        """Ungated matches for a second opinion. There are none if the engines fail or the server is at its limit."""
        if not self._opinion_limit.try_acquire(guild_id):
            return []
        with background(guild_id), suppress(PurrviewError):
            query = await self._search.prepare(picture)
            matches = await self._search.unmerged_matches(query)
            return _exact(merge([*matches, *_ratings_of_forbidden(matches)]))
        return []


def _ratings_of_forbidden(matches: list[Match]) -> list[Match]:
    """Merging drops a forbidden post, but moderators must still hear that its site rates the picture adult."""
    forbidden = [match for match in matches if match.rating is Rating.FORBIDDEN]
    return [Match(match.site, None, match.exact, Rating.ADULT) for match in forbidden]


def _exact(matches: list[Match]) -> list[Match]:
    return [match for match in matches if match.exact]
