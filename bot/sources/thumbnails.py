"""Checking the results that an engine doubts against the picture itself."""

import asyncio
import itertools
from collections.abc import Sequence

from bot.cache import Cache
from bot.clients.matches import Match
from bot.errors import PurrviewError
from bot.imaging.loader import Loader, Media
from bot.imaging.picture import Picture
from bot.imaging.pool import Pool
from bot.matching import Features, Likeness, compare, signature_of
from bot.sources.query import Query

THUMBNAIL_TIMEOUT_SECONDS = 5


class Thumbnails:
    """Compares results' thumbnails with the searched picture, in the way that a blocklist finds copies."""

    def __init__(self, loader: Loader, pool: Pool) -> None:
        self._loader = loader
        self._pool = pool
        self._likenesses: Cache[tuple[str, str], Likeness] = Cache("comparisons", size=5000, lifetime=3600)

    async def confirmed(self, query: Query, unlikely: Sequence[Match]) -> list[Match]:
        """Those whose thumbnail proves to be the picture. One that cannot be fetched is not."""
        features: Features | None = None
        extracting = asyncio.Lock()

        async def likeness_to(url: str) -> Likeness:
            nonlocal features
            signature = await self._signature_at(url)
            async with extracting:  # once for all the thumbnails, and only if one of them is not in the cache
                if features is None:
                    features = await self._pool.run(_features_of, query)
            return await self._pool.run(compare, features, signature)

        async def is_same(match: Match) -> bool:
            url = match.thumbnail or ""
            try:
                likeness = await self._likenesses.get((query.sha256, url), lambda: likeness_to(url))
            except PurrviewError, TimeoutError:
                return False
            return likeness is Likeness.SAME

        proofs = await asyncio.gather(*map(is_same, unlikely))
        return list(itertools.compress(unlikely, proofs))

    async def _signature_at(self, url: str) -> bytes:
        async with asyncio.timeout(THUMBNAIL_TIMEOUT_SECONDS), self._loader.open(Media(url)) as file:
            thumbnail = await file.picture()
        return await self._pool.run(signature_of, thumbnail)


def _features_of(query: Query) -> Features:
    return Features(Picture((query.frame(),)))
