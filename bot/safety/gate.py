"""What may be shown of a result, and where."""

import asyncio
from dataclasses import replace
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
        self._checks: Cache[str, Check] = Cache("thumbnails", size=5000, lifetime=24 * 3600)

    async def shown(self, match: Match, *, age_restricted: bool) -> Match | None:
        """As much of `match` as may be shown."""
        if age_restricted:
            return match
        allowed = await self.admit(match, age_restricted=False)
        if allowed is Display.WITHHELD:
            return None
        # A booru rates its own copy. The post that it names may hold explicit versions, which nobody here has seen.
        return replace(match, thumbnail=match.thumbnail if allowed is Display.WHOLE else None, artists_post=None)

    async def admit(self, match: Match, *, age_restricted: bool) -> Display:
        if age_restricted:
            return Display.WHOLE
        worth_checking = match.thumbnail if match.rating is not Rating.ADULT else None
        return display(match.rating, await self.check(worth_checking) if worth_checking else Check.UNKNOWN)

    async def check(self, url: str, via: Downloader | None = None) -> Check:
        async def classify() -> Check:
            async with self._loader.open(Media(url), via) as file:
                verdict = await self._judge.verdict(file)
            if verdict.score.level(Sensitivity.normal) is not Level.SAFE:
                return Check.FLAGGED
            return Check.UNKNOWN if verdict.unseen else Check.SAFE

        if not self._judge.ready and self._checks.peek(url) is None:
            return Check.UNKNOWN
        try:
            async with asyncio.timeout(PATIENCE):
                return await self._checks.get(url, classify)
        except (PurrviewError, TimeoutError):
            return Check.UNKNOWN
