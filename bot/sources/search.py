"""Asking the engines, and gating what they found."""

import asyncio
import dataclasses
from collections.abc import Awaitable, Callable, Sequence

from bot.cache import Cache
from bot.clients.matches import Candidates, Match, Rating
from bot.errors import PurrviewError
from bot.i18n import message
from bot.imaging.loader import Loader, Media
from bot.imaging.picture import Picture
from bot.imaging.pool import Pool
from bot.net.web import Downloader
from bot.safety.gate import Check, Gate
from bot.sources.engines import Engine, candidates, covers, gets_signature_only, wants_frames
from bot.sources.link_reader import LinkedPictures, LinkReader
from bot.sources.links import FileLink
from bot.sources.merge import merge
from bot.sources.query import Query, could_be_a_frame, cut_out
from bot.sources.results import RunningSearch, SearchResults
from bot.sources.thumbnails import Thumbnails

__all__ = ["Engine", "Query", "Search", "SearchResults"]

MATCH_LIFETIME_SECONDS = 1800  # some engines' thumbnails expire within the hour
MISS_LIFETIME_SECONDS = 600
# After this long without an answer, the engines with a quota are asked too. It outlasts Fluffle's pause after a 503.
STALLED_AFTER_SECONDS = 12
MAX_COMPARED_THUMBNAILS = 5  # of the results that one engine doubts
CUT_OUT = message("The art was cut out from what surrounds it, and searched on its own.")


class Search:
    """One reverse search over all the engines.

    `first` and those `beside_first` have no daily quota, and are asked together. `others` are spared while those
    have a match. Without a `link_reader`, every link is taken for a file.
    """

    def __init__(
        self,
        first: Engine,
        others: Sequence[Engine],
        loader: Loader,
        pool: Pool,
        gate: Gate,
        *,
        beside_first: Sequence[Engine] = (),
        link_reader: LinkReader | None = None,
    ) -> None:
        self._first = first
        self._beside_first = beside_first
        self._quota_engines = others
        self.engines = (first, *beside_first, *others)
        self._loader = loader
        self._pool = pool
        self._gate = gate
        self._link_reader = link_reader
        self._thumbnails = Thumbnails(loader, pool)
        self._answers: Cache[tuple[str, str], Candidates] = Cache(
            "searches", size=20_000, weight=_weight_in_cache, lifetime=_lifetime_in_cache
        )

    @property
    def picture_recipients(self) -> list[str]:
        """The engines that are sent a small copy of the picture, by name."""
        return [engine.name for engine in self.engines if not gets_signature_only(engine)]

    @property
    def signature_recipients(self) -> list[str]:
        """The engines that are sent only a signature of the picture, by name."""
        return [engine.name for engine in self.engines if gets_signature_only(engine)]

    async def follow(self, link: FileLink) -> LinkedPictures:
        """The pictures behind a link to a file, a post or a page."""
        if self._link_reader is None:
            return LinkedPictures((Media(link.url, spoiler=link.spoiler),))
        return await self._link_reader.read(link, self.fetch)

    async def fetch(self, media: Media, via: Downloader | None = None) -> Query:
        """Download a picture, and make the small copy that is searched."""
        async with self._loader.open(media, via, quick=False) as file:
            return await self.prepare(await file.picture())

    async def prepare(self, picture: Picture) -> Query:
        """Make the small copy that is searched."""
        return await self._pool.run(lambda: Query.of(picture.cover))

    async def ask_first(self, query: Query) -> list[Match]:
        """The merged matches of the engines without a quota, for background work."""
        return merge(await self.unmerged_matches(query))

    async def unmerged_matches(self, query: Query) -> list[Match]:
        """Likely matches from one request to each engine without a quota. Raises only if they all fail."""
        engines = (self._first, *self._beside_first)
        matches: list[Match] = []
        errors: list[PurrviewError] = []
        answers = await asyncio.gather(*(self._ask(engine, query) for engine in engines), return_exceptions=True)
        for answer in answers:
            if isinstance(answer, PurrviewError):
                errors.append(answer)
            elif isinstance(answer, BaseException):
                raise answer
            else:
                matches += answer.likely
        if len(errors) == len(engines):
            raise errors[0]
        return matches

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
        running = RunningSearch(site, earlier)
        reported = None
        searching = asyncio.ensure_future(self._search(query, running, everywhere=everywhere))
        try:
            while not searching.done():
                await asyncio.wait([searching], timeout=every)
                so_far = running.results()
                if meanwhile and so_far.awaited and so_far != reported and not searching.done():
                    reported = so_far
                    await meanwhile(so_far)
            searching.result()
        finally:
            searching.cancel()
        return running.results()

    async def gated(self, results: SearchResults, *, age_restricted: bool, sensitive: bool = False) -> SearchResults:
        """What of `results` may be shown in one place. `sensitive` says that the picture's own site marks it so."""
        matches: Sequence[Match] = results.matches
        if sensitive and not age_restricted:  # an unrated match is often the marked post itself
            matches = [match for match in matches if match.rating is Rating.SAFE]
        shown = await self.admitted(matches, age_restricted=age_restricted)
        return dataclasses.replace(results, matches=tuple(shown), withheld=len(results.matches) - len(shown))

    async def admitted(self, matches: Sequence[Match], *, age_restricted: bool) -> list[Match]:
        """As much of each match as may be shown in one place."""
        shown = await asyncio.gather(*(self._gate.shown(match, age_restricted=age_restricted) for match in matches))
        return [match for match in shown if match]

    async def is_safe(self, picture: Media) -> bool:
        """Whether the searched picture itself is known to be fit for any place."""
        return await self._gate.check(picture.url) is Check.SAFE

    def awaited(self, query: Query) -> list[str]:
        """The engines that are being waited for."""
        return [engine.name for engine in self.engines if self._answers.underway((engine.name, query.sha256))]

    async def _search(self, query: Query, running: RunningSearch, *, everywhere: bool) -> None:
        # The first engine is asked even for a site that it does not cover, to tell of matches on other sites.
        free_engines = [self._first, *_covering(self._beside_first, running.site)]
        quota_engines = _covering(self._quota_engines, running.site)
        if not _covering(self.engines, running.site):
            running.note(message("None of this bot's search engines covers {site}.", site=running.site))

        async with asyncio.TaskGroup() as group:
            asking = group.create_task(self._ask_free_engines(free_engines, query, running, everywhere=everywhere))
            if everywhere:
                running.outcomes |= dict.fromkeys(engine.name for engine in free_engines)  # so that they stay first
            else:
                await asyncio.wait([asking], timeout=STALLED_AFTER_SECONDS)
                if running.results().matches:
                    running.spared = bool(quota_engines)
                    return
            for engine in quota_engines:
                group.create_task(self._ask_quota_engine(engine, query, running))

    async def _ask_free_engines(
        self, engines: Sequence[Engine], query: Query, running: RunningSearch, *, everywhere: bool
    ) -> None:
        """Ask with the whole picture, and after a miss with the art alone, if it can be cut out."""
        await self._record_all(engines, query, running)
        missed = [engine for engine in engines if running.outcomes[engine.name] == []]
        has_enough = running.results().matches and not everywhere
        if has_enough or not missed:
            return
        try:
            art = await self._pool.run(cut_out, query)
        except PurrviewError:  # the bot is too busy for a second try, and the first answers stand
            return
        if art:
            running.note(CUT_OUT)
            await self._record_all(missed, art, running)

    async def _ask_quota_engine(self, engine: Engine, query: Query, running: RunningSearch) -> None:
        """Ask once, with the whole picture, since a cut-out may be wrong."""
        running.outcomes[engine.name] = None
        try:
            is_wasted = wants_frames(engine) and not await self._pool.run(could_be_a_frame, query)
        except PurrviewError as error:
            running.outcomes[engine.name] = error
            return
        if not is_wasted:
            await self._record(engine, query, running)
            return
        del running.outcomes[engine.name]
        running.note(
            message("{engine} was not asked: it cannot tell this picture from a blank frame.", engine=engine.name)
        )

    async def _record_all(self, engines: Sequence[Engine], query: Query, running: RunningSearch) -> None:
        async with asyncio.TaskGroup() as group:
            for engine in engines:
                group.create_task(self._record(engine, query, running))

    async def _record(self, engine: Engine, query: Query, running: RunningSearch) -> None:
        """Note an engine's likely matches, or else the doubted ones that prove right, or its failure."""
        running.outcomes[engine.name] = None
        try:
            likely, unlikely = await self._ask(engine, query)
            running.forbidden += _forbidden(unlikely)
            running.outcomes[engine.name] = list(likely) or await self._thumbnails.confirmed(
                query, _comparable(unlikely)
            )
        except PurrviewError as error:
            running.outcomes[engine.name] = error

    async def _ask(self, engine: Engine, query: Query) -> Candidates:
        async def worth_keeping() -> Candidates:
            likely, unlikely = await candidates(engine, query.png)
            if likely:
                return Candidates(likely, _forbidden(unlikely))
            return Candidates([], _forbidden(unlikely) + _comparable(unlikely))

        return await self._answers.get((engine.name, query.sha256), worth_keeping)


def _covering(engines: Sequence[Engine], site: str | None) -> list[Engine]:
    return [engine for engine in engines if covers(engine, site)]


def _forbidden(matches: Sequence[Match]) -> list[Match]:
    return [match for match in matches if match.rating is Rating.FORBIDDEN]


def _comparable(unlikely: Sequence[Match]) -> list[Match]:
    """The doubted results whose thumbnails are compared with the picture."""
    comparable = [match for match in unlikely if match.thumbnail and match.rating is not Rating.FORBIDDEN]
    return comparable[:MAX_COMPARED_THUMBNAILS]


def _weight_in_cache(answer: Candidates) -> int:
    return 1 + len(answer.likely) + len(answer.unlikely)


def _lifetime_in_cache(answer: Candidates) -> float:
    return MATCH_LIFETIME_SECONDS if answer.likely else MISS_LIFETIME_SECONDS
