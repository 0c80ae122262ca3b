"""What may be shown of a result, and where."""

import asyncio
from enum import Enum, auto

from bot.cache import Cache
from bot.clients.matches import Match, Rating
from bot.domain import Sensitivity
from bot.errors import PurrviewError
from bot.imaging.loader import Loader, Media
from bot.net.web import Downloader
from bot.safety.judge import Judge
from bot.safety.verdict import Level

PATIENCE = 8


class Check(Enum):
    SAFE = auto()
    FLAGGED = auto()
    UNKNOWN = auto()


class Display(Enum):
    WHOLE = auto()
    LINK_ONLY = auto()
    WITHHELD = auto()


def display(rating: Rating, thumbnail: Check) -> Display:
    """The rule outside age-restricted places."""
    match rating, thumbnail:
        case Rating.SAFE, Check.SAFE:
            return Display.WHOLE
        case (Rating.SAFE, Check.UNKNOWN) | (Rating.UNRATED, Check.SAFE):
            return Display.LINK_ONLY
        case _:
            return Display.WITHHELD


class Gate:
    def __init__(self, loader: Loader, judge: Judge) -> None:
        self._loader, self._judge = loader, judge
        self._levels: Cache[str, Level] = Cache("thumbnails", size=5000, lifetime=24 * 3600)

    async def admit(self, match: Match, *, age_restricted: bool) -> Display:
        if age_restricted:
            return Display.WHOLE
        worth_checking = match.thumbnail if match.rating is not Rating.ADULT else None
        return display(match.rating, await self.check(worth_checking) if worth_checking else Check.UNKNOWN)

    async def check(self, url: str, via: Downloader | None = None) -> Check:
        async def classify() -> Level:
            async with self._loader.open(Media(url), via) as file:
                return (await self._judge.verdict(file)).score.level(Sensitivity.normal)

        if not self._judge.ready and self._levels.peek(url) is None:
            return Check.UNKNOWN
        try:
            async with asyncio.timeout(PATIENCE):
                level = await self._levels.get(url, classify)
        except (PurrviewError, TimeoutError):
            return Check.UNKNOWN
        return Check.SAFE if level is Level.SAFE else Check.FLAGGED
