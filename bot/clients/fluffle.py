"""Fluffle: reverse search of furry art."""

import logging
import re
import time

from pydantic import AliasChoices, Field, OnErrorOmit

from bot.clients.boorus import artists
from bot.clients.lenient import Each, Lenient, Link, Maybe
from bot.clients.matches import Candidates, Match, Rating
from bot.net.errors import Refused, Unavailable
from bot.net.messages import Answer, Form, Request
from bot.net.service import Limits, Service

log = logging.getLogger(__name__)
ROUTE = "https://api.fluffle.xyz/exact-search-by-file"
LEGACY_ROUTE = "https://api.fluffle.xyz/v1/search"
RECHECK_ROUTE_AFTER = 3600

RATED_SITES = ("e621", "Fur Affinity", "Weasyl", "Inkbunny", "Furry Network", "DeviantArt")
UNRATED_SITES = ("Twitter", "Bluesky")  # Fluffle marks all their posts as not safe


def _plain(name: str) -> str:
    """The two routes spell one name as `areaTooLarge` and `AREA_TOO_LARGE`, `furAffinity` and `Fur Affinity`."""
    return re.sub(r"[\s_]", "", name).lower()


_SITES = {_plain(site): site for site in RATED_SITES + UNRATED_SITES}
_REFUSALS = {
    "areatoolarge": "Fluffle finds this picture's area too large. Crop it and try again.",
    "filetoolarge": "Fluffle finds this file too large. Crop the picture and try again.",
    "unsupportedfiletype": "Fluffle does not take this kind of file. Save it as PNG or JPEG and try again.",
    "corruptfile": "Fluffle could not read this picture. Save it again and retry.",
}
_REFUSAL_STATUSES = {400: "", 413: "filetoolarge", 415: "unsupportedfiletype", 422: "corruptfile"}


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
        site = _SITES.get(_plain(self.platform or ""), self.platform or "Another site")
        rated = site in RATED_SITES and self.is_sfw is not None
        names = tuple(author.name for author in self.authors)
        return Match(
            site=site,
            url=self.url,
            exact=_plain(self.match) == "exact",
            rating=(Rating.SAFE if self.is_sfw else Rating.ADULT) if rated else Rating.UNRATED,
            thumbnail=self.thumbnail.url if self.thumbnail else None,
            authors=artists(names) if site == "e621" else names,
            by_artist=site == "e621",
            repost=site == "e621",
        )


class _Results(Lenient, frozen=True):
    results: list[OnErrorOmit[_Result]]


class _Problem(Lenient, frozen=True):
    code: Maybe[str] = None
    trace_id: Maybe[str] = Field(None, validation_alias="traceId")


class _Problems(_Problem, frozen=True):
    errors: Each[_Problem] = Field([])


class Fluffle(Service):
    name = "Fluffle"
    limits = Limits(at_once=1, pause_after_503=10, pause_after_429=10)
    sites = frozenset(RATED_SITES + UNRATED_SITES)
    frames_only = False
    _legacy_until = 0.0

    async def search(self, png: bytes) -> list[Match]:
        return list((await self.candidates(png)).likely)

    async def candidates(self, png: bytes) -> Candidates:
        if time.monotonic() >= self._legacy_until:
            request = Request("POST", ROUTE, body=Form(png, {"limit": "32"}))
            if (found := await self._call(request, self._read_unless_missing)) is not None:
                return found
            self._legacy_until = time.monotonic() + RECHECK_ROUTE_AFTER
        form = Form(png, {"limit": "32", "includeNsfw": "true"})
        return await self._call(Request("POST", LEGACY_ROUTE, body=form), self._read)

    def _read_unless_missing(self, answer: Answer) -> Candidates | None:
        return None if answer.status in (404, 405, 410) else self._read(answer)

    def _read(self, answer: Answer) -> Candidates:
        if answer.status != 200:
            self._explain(answer)
        results = self._parse(_Results, answer).results
        likely = ("exact", "probable", "tossup", "alternative")
        return Candidates(
            [result.as_match() for result in results if _plain(result.match) in likely],
            [result.as_match() for result in results if _plain(result.match) == "unlikely"],
        )

    def _explain(self, answer: Answer) -> None:
        problems = _Problems.model_validate(answer.fields)
        codes = [_plain(problem.code) for problem in (problems, *problems.errors) if problem.code]
        if "kaboom" in codes:
            log.warning("Fluffle had an internal error, with trace ID %s", problems.trace_id)
            raise Unavailable("Fluffle had an internal error. Try again later.")
        if answer.fields and answer.status in _REFUSAL_STATUSES:
            known = (_REFUSALS[code] for code in (*codes, _REFUSAL_STATUSES[answer.status]) if code in _REFUSALS)
            raise Refused(next(known, "Fluffle did not accept the request. The bot may need an update."))
