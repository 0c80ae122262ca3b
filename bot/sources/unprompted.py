"""Searches that nobody is waiting for: automatic credit, and second opinions for moderators."""

from collections.abc import Sequence
from contextlib import suppress

from bot.clients.matches import Match
from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.imaging.picture import Picture
from bot.priority import PrioritySemaphore, background
from bot.sources.budget import Budget
from bot.sources.merge import links_in, post_identity
from bot.sources.search import Search

SEARCHES_AN_HOUR = 60
PICTURES_A_POST = 4
SOURCES_A_PICTURE = 3


class Unprompted:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._credits, self._opinions = Budget(SEARCHES_AN_HOUR), Budget(SEARCHES_AN_HOUR)
        self._line = PrioritySemaphore(4, line=200)

    async def missing_credits(
        self, guild_id: int, text: str, media: Sequence[Media], *, age_restricted: bool
    ) -> list[list[Match]]:
        """For each picture whose source the post does not link, the exact matches that may be shown there."""
        linked = links_in(text)
        credits_due = []
        with background():
            for picture in media[:PICTURES_A_POST]:
                if not await self._credits.spend(guild_id):
                    break
                with suppress(PurrviewError):
                    async with self._line.enter():
                        exact = _exact(await self._search.ask_first(await self._search.fetch(picture)))
                    posts = {post_identity(match.url) for match in exact}
                    if not posts & linked:
                        shown = await self._search.admitted(exact, age_restricted=age_restricted)
                        credits_due.append(shown[:SOURCES_A_PICTURE])
                    linked |= posts  # another page of the same post needs no second line
        return [matches for matches in credits_due if matches]

    async def exact_matches(self, guild_id: int, picture: Picture) -> list[Match]:
        """Ungated. Nothing, when the engine fails or the server's budget is spent."""
        with background(), suppress(PurrviewError):
            if await self._opinions.spend(guild_id):
                return _exact(await self._search.ask_first(await self._search.prepare(picture)))
        return []


def _exact(matches: list[Match]) -> list[Match]:
    return [match for match in matches if match.exact]
