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

PATIENCE = 5


class Thumbnails:
    def __init__(self, loader: Loader, pool: Pool) -> None:
        self._loader, self._pool = loader, pool
        self._likenesses: Cache[tuple[str, str], Likeness] = Cache("comparisons", size=5000, lifetime=3600)

    async def confirmed(self, query: Query, unlikely: Sequence[Match]) -> list[Match]:
        """Those whose thumbnail proves to be the picture. One that cannot be fetched is not."""
        probe: Features | None = None
        probing = asyncio.Lock()

        async def likeness(url: str) -> Likeness:
            nonlocal probe
            async with asyncio.timeout(PATIENCE), self._loader.open(Media(url)) as file:
                thumbnail = await file.picture()
            async with probing:
                probe = probe or await self._pool.run(lambda: Features(Picture((query.frame(),))))
            return await self._pool.run(compare, probe, await self._pool.run(signature_of, thumbnail))

        async def same(url: str) -> bool:
            try:
                return await self._likenesses.get((query.sha256, url), lambda: likeness(url)) is Likeness.SAME
            except (PurrviewError, TimeoutError):
                return False

        proofs = await asyncio.gather(*(same(match.thumbnail or "") for match in unlikely))
        return list(itertools.compress(unlikely, proofs))
