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

CHECK_TIMEOUT_SECONDS = 8


class Check(Enum):
    """What the classifiers say of a thumbnail."""

    SAFE = auto()
    FLAGGED = auto()
    UNKNOWN = auto()


class Display(Enum):
    """How much of a match a card may show."""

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
    """Decides what may be shown of a match, by its site's rating and by classifying its thumbnail."""

    def __init__(self, loader: Loader, judge: Judge) -> None:
        self._loader = loader
        self._judge = judge
        self._checks: Cache[str, Check] = Cache("thumbnails", size=5000, lifetime=24 * 3600)

    async def shown(self, match: Match, *, age_restricted: bool) -> Match | None:
        """As much of `match` as may be shown."""
        allowed = await self.admit(match, age_restricted=age_restricted)
        if allowed is Display.WITHHELD:
            return None
        if age_restricted:
            return match
        thumbnail = match.thumbnail if allowed is Display.WHOLE else None
        # A booru rates its own copy. The post that it names may hold explicit versions, which nobody here has seen.
        return replace(match, thumbnail=thumbnail, artists_post=None)

    async def admit(self, match: Match, *, age_restricted: bool) -> Display:
        """How much of `match` may be shown."""
        if match.rating is Rating.FORBIDDEN:
            return Display.WITHHELD
        if age_restricted:
            return Display.WHOLE
        if match.rating is Rating.ADULT or not match.thumbnail:
            return display(match.rating, Check.UNKNOWN)
        return display(match.rating, await self.check(match.thumbnail))

    async def check(self, url: str, via: Downloader | None = None) -> Check:
        """Classify the picture at `url`. Whatever goes wrong, or takes too long, gives `UNKNOWN`."""
        if not self._judge.ready and self._checks.peek(url) is None:
            return Check.UNKNOWN
        try:
            async with asyncio.timeout(CHECK_TIMEOUT_SECONDS):
                return await self._checks.get(url, lambda: self._classify(url, via))
        except PurrviewError, TimeoutError:
            return Check.UNKNOWN

    async def _classify(self, url: str, via: Downloader | None) -> Check:
        async with self._loader.open(Media(url), via) as file:
            verdict = await self._judge.verdict(file)
        if verdict.score.level(Sensitivity.normal) is not Level.SAFE:
            return Check.FLAGGED
        if verdict.unseen:
            return Check.UNKNOWN
        return Check.SAFE
