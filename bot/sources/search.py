"""Asking the engines, and gating what they found."""

import asyncio
import dataclasses
from collections.abc import Awaitable, Callable, Sequence

from bot.cache import Cache
from bot.clients.matches import Candidates, Match
from bot.errors import PurrviewError
from bot.imaging.loader import Loader, Media
from bot.imaging.picture import Picture
from bot.imaging.pool import Pool
from bot.safety.gate import Check, Gate
from bot.sources.engines import Engine, candidates, covers, wants_frames
from bot.sources.merge import merge
from bot.sources.query import Query, could_be_a_frame, cut_out
from bot.sources.results import RunningSearch, SearchResults
from bot.sources.thumbnails import Thumbnails

__all__ = ["Engine", "Query", "Search", "SearchResults"]

MATCH_LIFETIME = 1800  # some engines' thumbnails expire within the hour
MISS_LIFETIME = 600
STALLED_AFTER = 12  # seconds without an answer from the first engine, which outlasts the pause that it may ask for
MOST_COMPARED = 5  # of the results that an engine doubts
CUT_OUT = "The art was cut out from what surrounds it, and searched on its own."


class Search:
    """`first` has no daily quota and is always asked. `others` are spared while it has a match."""

    def __init__(self, first: Engine, others: Sequence[Engine], loader: Loader, pool: Pool, gate: Gate) -> None:
        self.engines = (first, *others)
        self._loader, self._pool, self._gate = loader, pool, gate
        self._thumbnails = Thumbnails(loader, pool)
        self._answers: Cache[tuple[str, str], Candidates] = Cache(
            "searches",
            size=20_000,
            weight=lambda answer: 1 + len(answer.likely) + len(answer.unlikely),
            lifetime=lambda answer: MATCH_LIFETIME if answer.likely else MISS_LIFETIME,
        )

    async def fetch(self, media: Media) -> Query:
        async with self._loader.open(media, quick=False) as file:
            return await self.prepare(await file.picture())

    async def prepare(self, picture: Picture) -> Query:
        return await self._pool.run(lambda: Query.of(picture.cover))

    async def ask_first(self, query: Query) -> list[Match]:
        """For background work, which makes one request, and never spends the other engines' quota."""
        return merge((await self._ask(self.engines[0], query)).likely)

    async def find(
        self,
        query: Query,
        *,
        everywhere: bool = False,
        site: str | None = None,
        earlier: Sequence[Match] = (),
        meanwhile: Callable[[SearchResults], Awaitable[None]] | None = None,
        every: float = 2,
    ) -> SearchResults:
        """Ungated matches, from one `site` if that is given, with any `earlier` ones.

        While an engine is awaited, `meanwhile` is told what the others have found, at most `every` so many seconds.
        """
        running, reported = RunningSearch(site, earlier), None
        searching = asyncio.ensure_future(self._search(query, running, everywhere))
        try:
            while not (await asyncio.wait([searching], timeout=every))[0]:
                if meanwhile and (so_far := running.results()).awaited and so_far != reported:
                    await meanwhile(reported := so_far)
            searching.result()
        finally:
            searching.cancel()
        return running.results()

    async def gated(self, results: SearchResults, *, age_restricted: bool) -> SearchResults:
        """What of `results` may be shown in one place. Nothing withheld is left in the result."""
        shown = await self.admitted(results.matches, age_restricted=age_restricted)
        return dataclasses.replace(results, matches=tuple(shown), withheld=len(results.matches) - len(shown))

    async def admitted(self, matches: Sequence[Match], *, age_restricted: bool) -> list[Match]:
        shown = await asyncio.gather(*(self._gate.shown(match, age_restricted=age_restricted) for match in matches))
        return [match for match in shown if match]

    async def is_safe(self, picture: Media) -> bool:
        """Whether the searched picture itself is known to be fit for any place."""
        return await self._gate.check(picture.url) is Check.SAFE

    def awaited(self, query: Query) -> list[str]:
        """The engines that are being waited for."""
        return [engine.name for engine in self.engines if self._answers.underway((engine.name, query.sha256))]

    async def _search(self, query: Query, running: RunningSearch, everywhere: bool) -> None:
        async def record(
            engine: Engine, look: Callable[[Engine, Query, RunningSearch], Awaitable[list[Match] | None]]
        ) -> None:
            running.outcomes[engine.name] = None
            try:
                if (matches := await look(engine, query, running)) is None:
                    del running.outcomes[engine.name]
                else:
                    running.outcomes[engine.name] = matches
            except PurrviewError as error:
                running.outcomes[engine.name] = error

        first, others = self.engines[0], [engine for engine in self.engines[1:] if covers(engine, running.site)]
        if not others and not covers(first, running.site):
            running.note(f"None of this bot's search engines covers {running.site}.")
        async with asyncio.TaskGroup() as group:
            asking_first = group.create_task(record(first, self._look_closely))
            if not everywhere:
                await asyncio.wait([asking_first], timeout=STALLED_AFTER)
                if running.results().matches:
                    running.spared = bool(others)
                    return
            for engine in others:
                group.create_task(record(engine, self._look_once))

    async def _look_closely(self, engine: Engine, query: Query, running: RunningSearch) -> list[Match]:
        """Without a quota, a miss is worth a second search."""
        matches = await self._likely_or_confirmed(engine, query)
        if not matches and (art := await self._pool.run(cut_out, query)):
            running.note(CUT_OUT)
            return await self._likely_or_confirmed(engine, art)
        return matches

    async def _look_once(self, engine: Engine, query: Query, running: RunningSearch) -> list[Match] | None:
        """With a quota, one search must do, and a cut-out may be wrong. `None` if even that would be wasted."""
        if wants_frames(engine) and not await self._pool.run(could_be_a_frame, query):
            running.note(f"{engine.name} was not asked: it cannot tell this picture from a blank frame.")
            return None
        return await self._likely_or_confirmed(engine, query)

    async def _likely_or_confirmed(self, engine: Engine, query: Query) -> list[Match]:
        likely, unlikely = await self._ask(engine, query)
        return list(likely) or await self._thumbnails.confirmed(query, unlikely)

    async def _ask(self, engine: Engine, query: Query) -> Candidates:
        async def worth_keeping() -> Candidates:
            likely, unlikely = await candidates(engine, query.png)
            return Candidates(likely, [] if likely else [each for each in unlikely if each.thumbnail][:MOST_COMPARED])

        return await self._answers.get((engine.name, query.sha256), worth_keeping)
