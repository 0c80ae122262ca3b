"""Searches that nobody is waiting for: automatic credit, and second opinions for moderators."""

from collections.abc import Iterable, Sequence
from contextlib import suppress

from bot.clients.matches import Match
from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.imaging.picture import Picture
from bot.priority import PrioritySemaphore, background
from bot.sources.budget import Budget
from bot.sources.merge import identity_of, links_in
from bot.sources.search import Search

SEARCHES_AN_HOUR = 60
PICTURES_A_POST = 4
SOURCES_A_PICTURE = 3


class BackgroundSearch:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._credits, self._opinions = Budget(SEARCHES_AN_HOUR), Budget(SEARCHES_AN_HOUR)
        self._line = PrioritySemaphore(4, line=200)

    async def missing_credits(
        self, guild_id: int, text: str, media: Sequence[Media], *, age_restricted: bool
    ) -> list[list[Match]]:
        """Kept from 0.1: `sources_of`, then `credits_due`."""
        found = await self.sources_of(guild_id, media)
        return await self.credits_due(text, found.values(), age_restricted=age_restricted)

    async def sources_of(self, guild_id: int, media: Sequence[Media]) -> dict[str, list[Match]]:
        """Ungated exact matches, by `Media.key`."""
        found = {}
        with background():
            for picture in media[:PICTURES_A_POST]:
                if not await self._credits.spend(guild_id):
                    break
                with suppress(PurrviewError):
                    async with self._line.enter():
                        matches = await self._search.ask_first(await self._search.fetch(picture))
                    found[picture.key or picture.url] = _exact(matches)
        return found

    async def credits_due(
        self, text: str, sources: Iterable[Sequence[Match]], *, age_restricted: bool
    ) -> list[list[Match]]:
        """For each picture whose source the post does not link, the matches that may be shown there."""
        linked = links_in(text)
        due = []
        with background():
            for matches in sources:
                posts = set(map(identity_of, matches))
                if not posts & linked:
                    due.append(await self._search.admitted(matches, age_restricted=age_restricted))
                linked |= posts  # another page of the same post needs no second line
        return [matches[:SOURCES_A_PICTURE] for matches in due if matches]

    async def exact_matches(self, guild_id: int, picture: Picture) -> list[Match]:
        """Ungated. Nothing, when the engine fails or the server's budget is spent."""
        with background(), suppress(PurrviewError):
            if await self._opinions.spend(guild_id):
                return _exact(await self._search.ask_first(await self._search.prepare(picture)))
        return []


def _exact(matches: list[Match]) -> list[Match]:
    return [match for match in matches if match.exact]
