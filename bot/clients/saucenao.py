"""SauceNAO: reverse search of Pixiv, boorus and manga."""

import re
from dataclasses import replace

from pydantic import AliasChoices, Field
from yarl import URL

from bot.clients import boorus
from bot.clients.lenient import Each, Lenient, Link, Maybe, Results
from bot.clients.matches import Match, Rating
from bot.i18n import message
from bot.net.errors import BadKey, OutOfQuota, RateLimited, Refused, Unavailable
from bot.net.messages import Answer, Form, Request
from bot.net.service import Limits, Rate, Service
from bot.net.web import Web
from bot.wording import clock

_HOST = "saucenao.com"
ROUTE = f"https://{_HOST}/search.php"
# In percent. True matches have scored 92 to 97, and noise 47 or less.
MIN_PROBABLE_SIMILARITY = 80
MIN_EXACT_SIMILARITY = 90
_SHORT_LIMIT_SECONDS = 30

# SauceNAO knows each site by the number of its index.
_ADULT_INDEXES = {0, 2, 11, 16, 18, 22, 30, 38, 43}
_BOORUS = {9: "Danbooru", 12: "Yande.re", 25: "Gelbooru", 26: "Konachan", 29: "e621"}
_RATED = _BOORUS | {
    5: "Pixiv",
    6: "Pixiv",
    8: "Nico Nico Seiga",
    21: "AniDB",
    23: "IMDb",
    24: "IMDb",
    34: "DeviantArt",
    39: "ArtStation",
    40: "Fur Affinity",
    42: "Furry Network",
}
_TWITTER = 41
_MANGA = {36: "Madokami", 37: "MangaDex", 371: "MangaDex"}
_SITES = _RATED | _MANGA | {_TWITTER: "Twitter"}
_ALL_BOORUS = {*_BOORUS, 27, 28, 30}  # Sankaku, Anime-Pictures and Idol Complex are boorus too
_UPLOADER_ONLY = {40, _TWITTER, 42}


class _ResultHeader(Lenient, frozen=True):
    similarity: float
    index_id: int
    thumbnail: Maybe[Link] = None
    hidden: Maybe[int] = None


class _Data(Lenient, frozen=True):
    ext_urls: Each[Link] = Field([])
    authors: Each[str] = Field(
        [], validation_alias=AliasChoices("member_name", "creator", "author_name", "twitter_user_handle")
    )
    artist: Each[str] = Field([])  # of a manga, as is `author`
    author: Each[str] = Field([])
    title: Maybe[str] = Field(None, validation_alias=AliasChoices("title", "eng_name", "jp_name"))
    source: Maybe[str] = None  # a work's name, or on a booru the artist's post
    part: Maybe[str] = None
    est_time: Maybe[str] = None
    characters: Each[str] = Field([])
    material: Each[str] = Field([])  # the series


class _Result(Lenient, frozen=True):
    header: _ResultHeader
    data: _Data

    def as_match(self) -> Match:
        url = self.data.ext_urls[0] if self.data.ext_urls else None
        match = Match(
            site=_SITES.get(self.header.index_id) or _host_of(url or ROUTE),
            url=url,
            exact=self.header.similarity >= MIN_EXACT_SIMILARITY,
            rating=self._rating(),
            thumbnail=self.header.thumbnail,
            by_artist=self.header.index_id not in _UPLOADER_ONLY,
            title=self.data.title or None,
        )
        if self.header.index_id in _ALL_BOORUS:
            return self._with_booru_details(match)
        return self._with_work_details(match)

    def _rating(self) -> Rating:
        if self.header.hidden or self.header.index_id in _ADULT_INDEXES:
            return Rating.ADULT
        if self.header.index_id in _RATED and self.header.hidden is not None:
            return Rating.SAFE
        return Rating.UNRATED

    def _with_booru_details(self, match: Match) -> Match:
        series = boorus.series(_split_names(self.data.material))
        return replace(
            match,
            authors=boorus.artists(_split_names(self.data.authors)),
            repost=True,
            artists_post=boorus.post_in(self.data.source or ""),
            characters=boorus.characters(_split_names(self.data.characters), series),
            series=series,
        )

    def _with_work_details(self, match: Match) -> Match:
        """Add the author, and for an anime or a manga, its name and the place in it."""
        work = self.data.source or ""
        if "://" in work:
            work = ""
        part = (self.data.part or "").removeprefix(work).strip(" -") or None
        match = replace(match, authors=self._authors(), title=work or match.title)

        timestamp = re.match(r"(\d\d):(\d\d):(\d\d)", self.data.est_time or "")
        if not timestamp:
            return replace(match, chapter=part)
        hours, minutes, seconds = map(int, timestamp.groups())
        return replace(match, episode=part, time=clock(hours * 3600 + minutes * 60 + seconds))

    def _authors(self) -> tuple[str, ...]:
        for names in (self.data.authors, self.data.artist, self.data.author):
            if any(names):
                return tuple(name for name in names if name)
        return ()


def _host_of(url: str) -> str:
    return (URL(url).host or "").removeprefix("www.")


def _split_names(fields: list[str]) -> list[str]:
    """The names in a booru's field, which may be a list, or one string with commas."""
    names = ",".join(fields).split(",")
    return [name.strip() for name in names if name.strip()]


class _Header(Lenient, frozen=True):
    status: int
    message: Maybe[str] = None  # holds HTML and the host's IP address: never shown
    short_remaining: Maybe[int] = None
    long_remaining: Maybe[int] = None


class _Status(Lenient, frozen=True):
    header: Maybe[_Header] = None


class _Results(Lenient, frozen=True):
    header: _Header
    results: Results[_Result] | None = None


class SauceNao(Service):
    """The search engine for Pixiv, boorus and manga. It needs a key, which has a daily quota."""

    name = "SauceNAO"
    # One second more than SauceNAO's own window, since it counts from when an upload has arrived.
    limits = Limits(at_once=2, rates={_HOST: Rate(4, 31, burst=4)})
    sites = frozenset(_SITES.values())
    frames_only = False

    def __init__(self, web: Web, key: str) -> None:
        super().__init__(web)
        self._key = key
        self._searches_left: int | None = None

    async def search(self, png: bytes) -> list[Match]:
        """The likely matches, best first."""
        form = Form(png, {"api_key": self._key, "output_type": "2", "db": "999", "numres": "12", "hide": "3"})
        return await self._call(Request("POST", ROUTE, body=form), self._read)

    async def remaining(self) -> int | None:
        """Searches left today, as of the last answer. Asking would cost one."""
        return self._searches_left

    def _inspect(self, answer: Answer) -> None:
        header = _Status.model_validate(answer.fields).header
        if header is None or header.status >= 0:
            return
        if header.status == -1:
            raise BadKey(self.name, "SAUCENAO_API_KEY")
        if header.status == -2:
            if "daily" in (header.message or "").lower():
                raise OutOfQuota(self.name)
            raise RateLimited(self.name, answer.retry_after or _SHORT_LIMIT_SECONDS)
        raise Refused(message("SauceNAO could not use this picture. Try a larger or clearer copy."))

    def _read(self, answer: Answer) -> list[Match]:
        found = self._parse(_Results, answer)
        self._heed_remaining(found.header)
        if found.header.status > 0 and not found.results:
            raise Unavailable(message("SauceNAO's indexes are down. Try again later."))
        likely = [result for result in found.results or () if result.header.similarity >= MIN_PROBABLE_SIMILARITY]
        likely.sort(key=lambda result: result.header.similarity, reverse=True)
        return [result.as_match() for result in likely]

    def _heed_remaining(self, header: _Header) -> None:
        self._searches_left = header.long_remaining
        if header.long_remaining is not None and header.long_remaining <= 0:
            self._record_failure(OutOfQuota(self.name))
        elif header.short_remaining == 0 and not self._limiters[_HOST].retry_after():
            # By our own count there is room, so another program must be using the key too.
            self._record_failure(RateLimited(self.name, _SHORT_LIMIT_SECONDS))
