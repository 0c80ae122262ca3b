"""Fluffle: reverse search of furry art."""

import logging
import re
import time

from pydantic import AliasChoices, Field

from bot.clients.boorus import artists
from bot.clients.lenient import Each, Lenient, Link, Maybe, Results
from bot.clients.matches import Candidates, Match, Rating
from bot.i18n import message
from bot.net.errors import Refused, Unavailable
from bot.net.messages import Answer, Form, Request
from bot.net.service import BAD_REQUEST, INTERNAL_ERROR, Limits, Service

log = logging.getLogger(__name__)
ROUTE = "https://api.fluffle.xyz/exact-search-by-file"
LEGACY_ROUTE = "https://api.fluffle.xyz/v1/search"
ROUTE_RECHECK_SECONDS = 3600

RATED_SITES = ("e621", "Fur Affinity", "Weasyl", "Inkbunny", "Furry Network", "DeviantArt")
UNRATED_SITES = ("Twitter", "Bluesky")  # Fluffle marks all their posts as not safe


def _normalised(name: str) -> str:
    """One spelling for the two routes' names, such as `areaTooLarge` and `AREA_TOO_LARGE`."""
    return re.sub(r"[\s_]", "", name).lower()


_SITES = {_normalised(site): site for site in RATED_SITES + UNRATED_SITES}
_LIKELY_MATCHES = ("exact", "probable", "tossup", "alternative")
_REFUSALS = {
    "areatoolarge": message("Fluffle finds this picture's area too large. Crop it and try again."),
    "filetoolarge": message("Fluffle finds this file too large. Crop the picture and try again."),
    "unsupportedfiletype": message("Fluffle does not take this kind of file. Save it as PNG or JPEG and try again."),
    "corruptfile": message("Fluffle could not read this picture. Save it again and retry."),
}
_REFUSAL_CODES_BY_STATUS = {400: "", 413: "filetoolarge", 415: "unsupportedfiletype", 422: "corruptfile"}


class _Thumbnail(Lenient, frozen=True):
    url: Link = Field(validation_alias=AliasChoices("url", "location"))


class _Author(Lenient, frozen=True):
    name: str = Field(min_length=1)


class _Result(Lenient, frozen=True):
    match: str
    platform: Maybe[str] = None
    url: Link = Field(validation_alias=AliasChoices("url", "location"))
    is_sfw: Maybe[bool] = Field(None, validation_alias="isSfw")
    thumbnail: Maybe[_Thumbnail] = None
    authors: Each[_Author] = Field([], validation_alias=AliasChoices("authors", "credits"))

    def as_match(self) -> Match:
        site = _SITES.get(_normalised(self.platform or ""), self.platform or message("Another site"))
        names = tuple(author.name for author in self.authors)
        is_booru = site == "e621"  # which names the artist, where the other sites know only the uploader
        return Match(
            site=site,
            url=self.url,
            exact=_normalised(self.match) == "exact",
            rating=self._rating(site),
            thumbnail=self.thumbnail.url if self.thumbnail else None,
            authors=artists(names) if is_booru else names,
            by_artist=is_booru,
            repost=is_booru,
        )

    def _rating(self, site: str) -> Rating:
        if site not in RATED_SITES or self.is_sfw is None:
            return Rating.UNRATED
        return Rating.SAFE if self.is_sfw else Rating.ADULT


class _Results(Lenient, frozen=True):
    results: Results[_Result]


class _Problem(Lenient, frozen=True):
    code: Maybe[str] = None
    trace_id: Maybe[str] = Field(None, validation_alias="traceId")


class _Problems(_Problem, frozen=True):
    errors: Each[_Problem] = Field([])


class Fluffle(Service):
    """The search engine for furry art. It needs no key, and has no quota."""

    name = "Fluffle"
    limits = Limits(at_once=1, pause_after_503=10, pause_after_429=10)
    sites = frozenset(RATED_SITES + UNRATED_SITES)
    frames_only = False
    _use_legacy_route_until = 0.0

    async def search(self, png: bytes) -> list[Match]:
        """The likely matches, best first."""
        candidates = await self.candidates(png)
        return list(candidates.likely)

    async def candidates(self, png: bytes) -> Candidates:
        """Like `search`, with the results that Fluffle calls unlikely."""
        if time.monotonic() >= self._use_legacy_route_until:
            request = Request("POST", ROUTE, body=Form(png, {"limit": "32"}))
            candidates = await self._call(request, self._read_unless_route_is_missing)
            if candidates is not None:
                return candidates
            self._use_legacy_route_until = time.monotonic() + ROUTE_RECHECK_SECONDS
        form = Form(png, {"limit": "32", "includeNsfw": "true"})
        return await self._call(Request("POST", LEGACY_ROUTE, body=form), self._read)

    def _read_unless_route_is_missing(self, answer: Answer) -> Candidates | None:
        if answer.status in (404, 405, 410):
            return None
        return self._read(answer)

    def _read(self, answer: Answer) -> Candidates:
        if answer.status != 200:
            self._raise_known_error(answer)
        results = self._parse(_Results, answer).results
        likely = [result.as_match() for result in results if _normalised(result.match) in _LIKELY_MATCHES]
        unlikely = [result.as_match() for result in results if _normalised(result.match) == "unlikely"]
        return Candidates(likely, unlikely)

    def _raise_known_error(self, answer: Answer) -> None:
        problems = _Problems.model_validate(answer.fields)
        codes = [_normalised(problem.code) for problem in (problems, *problems.errors) if problem.code]
        if "kaboom" in codes:
            log.warning("Fluffle had an internal error, with trace ID %s", problems.trace_id)
            raise Unavailable(INTERNAL_ERROR(service=self.name))
        if not answer.fields or answer.status not in _REFUSAL_CODES_BY_STATUS:
            return
        for code in (*codes, _REFUSAL_CODES_BY_STATUS[answer.status]):
            if code in _REFUSALS:
                raise Refused(_REFUSALS[code])
        raise Refused(BAD_REQUEST(service=self.name))
