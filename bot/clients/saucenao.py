"""SauceNAO: reverse search of Pixiv, boorus and manga."""

import re

from pydantic import AliasChoices, Field
from yarl import URL

from bot.clients.boorus import artists, post_in
from bot.clients.lenient import Each, Lenient, Link, Maybe
from bot.clients.matches import Match, Rating
from bot.net.errors import BadKey, OutOfQuota, RateLimited, Refused, Unavailable
from bot.net.messages import Answer, Form, Request
from bot.net.service import Limits, Rate, Service
from bot.net.web import Web
from bot.wording import clock

_HOST = "saucenao.com"
ROUTE = f"https://{_HOST}/search.php"
PROBABLE_FROM, EXACT_FROM = 80, 90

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
_WITH_SOURCES = {*_BOORUS, 27, 28, 30}  # Sankaku, Anime-Pictures and Idol Complex are boorus too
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


class _Result(Lenient, frozen=True):
    header: _ResultHeader
    data: _Data

    def as_match(self) -> Match:
        index, data = self.header.index_id, self.data
        url, booru = next(iter(data.ext_urls), None), index in _WITH_SOURCES
        work = None if booru or "://" in (data.source or "") else data.source
        part = (data.part or "").removeprefix(work or "").strip(" -") or None
        moment = re.match(r"(\d\d):(\d\d):(\d\d)", data.est_time or "")
        return Match(
            site=_SITES.get(index) or (URL(url or ROUTE).host or "").removeprefix("www."),
            url=url,
            exact=self.header.similarity >= EXACT_FROM,
            rating=self._rating(),
            thumbnail=self.header.thumbnail,
            authors=self._authors(),
            by_artist=index not in _UPLOADER_ONLY,
            repost=booru,
            title=work or data.title or None,
            episode=part if moment else None,
            time=clock(int(moment[1]) * 3600 + int(moment[2]) * 60 + int(moment[3])) if moment else None,
            chapter=None if moment else part,
            artists_post=post_in(data.source or "") if booru else None,
        )

    def _rating(self) -> Rating:
        if self.header.hidden or self.header.index_id in _ADULT_INDEXES:
            return Rating.ADULT
        return Rating.SAFE if self.header.index_id in _RATED and self.header.hidden is not None else Rating.UNRATED

    def _authors(self) -> tuple[str, ...]:
        data = self.data
        if self.header.index_id in _WITH_SOURCES:
            return artists(name.strip() for names in data.authors for name in names.split(","))
        return tuple(filter(None, next(filter(any, (data.authors, data.artist)), data.author)))


class _Header(Lenient, frozen=True):
    status: int
    message: Maybe[str] = None  # holds HTML and the host's IP address: never shown
    short_remaining: Maybe[int] = None
    long_remaining: Maybe[int] = None


class _Status(Lenient, frozen=True):
    header: Maybe[_Header] = None


class _Results(Lenient, frozen=True):
    header: _Header
    results: Each[_Result] = Field([])


class SauceNao(Service):
    name = "SauceNAO"
    # A second over its 30, since it counts from when an upload has arrived.
    limits = Limits(at_once=2, rates={_HOST: Rate(4, 31, burst=4)})
    sites = frozenset(_SITES.values())
    frames_only = False

    def __init__(self, web: Web, key: str) -> None:
        super().__init__(web)
        self._key = key
        self._left: int | None = None

    async def search(self, png: bytes) -> list[Match]:
        form = Form(png, {"api_key": self._key, "output_type": "2", "db": "999", "numres": "12", "hide": "3"})
        return await self._call(Request("POST", ROUTE, body=form), self._read)

    async def remaining(self) -> int | None:
        """Searches left today, as of the last answer. Asking would cost one."""
        return self._left

    def _inspect(self, answer: Answer) -> None:
        header = _Status.model_validate(answer.fields).header
        if header is None or header.status >= 0:
            return
        if header.status == -1:
            raise BadKey(self.name, "SAUCENAO_API_KEY")
        if header.status == -2:
            daily = "daily" in (header.message or "").lower()
            raise OutOfQuota(self.name) if daily else RateLimited(self.name, answer.retry_after or 30)
        raise Refused("SauceNAO could not use this picture. Try a larger or clearer copy.")

    def _read(self, answer: Answer) -> list[Match]:
        found = self._parse(_Results, answer)
        self._left = found.header.long_remaining
        if self._left is not None and self._left <= 0:
            self._note(OutOfQuota(self.name))
        elif found.header.short_remaining == 0 and self._limiters[_HOST].has_capacity():  # others use the key too
            self._note(RateLimited(self.name, 30))
        if found.header.status > 0 and not found.results:
            raise Unavailable("SauceNAO's indexes are down. Try again later.")
        best_first = sorted(found.results, key=lambda result: -result.header.similarity)
        return [r.as_match() for r in best_first if r.header.similarity >= PROBABLE_FROM]
