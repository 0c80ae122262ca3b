"""Asking the engines, and gating what they found."""

import asyncio
import dataclasses
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from bot.cache import Cache
from bot.clients.matches import Match
from bot.errors import PurrviewError
from bot.imaging.loader import Loader, Media
from bot.imaging.picture import Picture
from bot.imaging.pool import Pool
from bot.imaging.shrink import as_png
from bot.safety.gate import Display, Gate
from bot.sources.merge import merge

MATCH_LIFETIME = 1800  # some engines' thumbnails expire within the hour
MISS_LIFETIME = 600


class Engine(Protocol):
    name: str

    async def search(self, png: bytes) -> list[Match]:
        """Likely matches only, best first. Raises `ServiceError` when it could not look."""


@dataclass(frozen=True)
class Query:
    png: bytes = dataclasses.field(repr=False)
    sha256: str


@dataclass(frozen=True)
class SearchResults:
    matches: tuple[Match, ...]
    answered: tuple[str, ...]  # engines, by name
    failures: tuple[str, ...]  # a sentence for each engine that failed, which names it
    more: bool  # whether asking again could find more
    withheld: int = 0
    on_other_sites: int = 0


class Search:
    """`first` has no daily quota and is always asked. `others` are spared while it has a match."""

    def __init__(self, first: Engine, others: Sequence[Engine], loader: Loader, pool: Pool, gate: Gate) -> None:
        self.engines = (first, *others)
        self._loader, self._pool, self._gate = loader, pool, gate
        self._answers: Cache[tuple[str, str], list[Match]] = Cache(
            "searches",
            size=20_000,
            weight=lambda matches: 1 + len(matches),
            lifetime=lambda matches: MATCH_LIFETIME if matches else MISS_LIFETIME,
        )

    async def fetch(self, media: Media) -> Query:
        async with self._loader.open(media) as file:
            return await self.prepare(await file.picture())

    async def prepare(self, picture: Picture) -> Query:
        png = await self._pool.run(lambda: as_png(picture.cover))
        return Query(png, hashlib.sha256(png).hexdigest())

    async def ask_first(self, query: Query) -> list[Match]:
        """For background work, which never spends the other engines' quota."""
        return merge(await self._ask(self.engines[0], query))

    async def find(self, query: Query, *, everywhere: bool = False, site: str | None = None) -> SearchResults:
        """Ungated matches, from one `site` if that is given."""
        first, *others = self.engines
        outcomes = await self._ask_each(self.engines if everywhere else [first], query)
        if not everywhere and not _on_site(_matches(outcomes), site):
            outcomes |= await self._ask_each(others, query)
        found = merge(_matches(outcomes))
        wanted = _on_site(found, site)
        failures = tuple(_failure(name, o) for name, o in outcomes.items() if isinstance(o, PurrviewError))
        return SearchResults(
            matches=tuple(wanted),
            answered=tuple(name for name, outcome in outcomes.items() if isinstance(outcome, list)),
            failures=failures,
            more=bool(failures) or len(outcomes) < len(self.engines),
            on_other_sites=len(found) - len(wanted),
        )

    async def gated(self, findings: SearchResults, *, age_restricted: bool) -> SearchResults:
        """What of `findings` may be shown in one place. Nothing withheld is left in the result."""
        shown = await self.admitted(findings.matches, age_restricted=age_restricted)
        return dataclasses.replace(findings, matches=tuple(shown), withheld=len(findings.matches) - len(shown))

    async def admitted(self, matches: Sequence[Match], *, age_restricted: bool) -> list[Match]:
        displays = await asyncio.gather(*(self._gate.admit(m, age_restricted=age_restricted) for m in matches))
        return [
            match if display is Display.WHOLE else dataclasses.replace(match, thumbnail=None)
            for match, display in zip(matches, displays, strict=True)
            if display is not Display.WITHHELD
        ]

    def awaited(self, query: Query) -> list[str]:
        """The engines that are being waited for."""
        return [engine.name for engine in self.engines if self._answers.underway((engine.name, query.sha256))]

    async def _ask(self, engine: Engine, query: Query) -> list[Match]:
        return await self._answers.get((engine.name, query.sha256), lambda: engine.search(query.png))

    async def _ask_each(self, engines: Sequence[Engine], query: Query) -> dict[str, list[Match] | PurrviewError]:
        async def outcome(engine: Engine) -> tuple[str, list[Match] | PurrviewError]:
            try:
                return engine.name, await self._ask(engine, query)
            except PurrviewError as error:
                return engine.name, error

        return dict(await asyncio.gather(*map(outcome, engines)))


def _matches(outcomes: dict[str, list[Match] | PurrviewError]) -> list[Match]:
    return [match for outcome in outcomes.values() if isinstance(outcome, list) for match in outcome]


def _on_site(matches: list[Match], site: str | None) -> list[Match]:
    return [match for match in matches if site is None or match.site == site]


def _failure(engine: str, error: PurrviewError) -> str:
    return str(error) if engine in str(error) else f"{engine}: {error}"
