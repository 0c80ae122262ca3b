"""Danbooru: reverse search of anime art. It is sent a signature, and never the picture."""

import asyncio
import io

from PIL import Image
from pydantic import RootModel

from bot.clients import boorus
from bot.clients.iqdb import iqdb_signature
from bot.clients.lenient import Lenient, Link, Maybe, Results
from bot.clients.matches import Candidates, Match, Rating
from bot.clients.posts import PostPicture, PostUnavailable
from bot.i18n import message
from bot.net.errors import Unavailable
from bot.net.messages import Answer, Request
from bot.net.service import Limits, Rate, Service
from bot.net.web import PRODUCT, Web

# The safe host sends the same rows, but no thumbnail for those rated `s`, which the gate would then have to withhold.
_HOST = "danbooru.donmai.us"
BASE = f"https://{_HOST}"
MAX_ROWS = 8

# Of 100. The same picture scores about 90, a copy cropped by a tenth about 30, and another picture seldom over 38.
MIN_EXACT_SCORE = 80
MIN_PROBABLE_SCORE = 65
MIN_DOUBTFUL_SCORE = 25

_RATINGS = {"g": Rating.SAFE, "s": Rating.UNRATED, "q": Rating.ADULT, "e": Rating.ADULT}  # `s` means "sensitive"
_FORBIDDEN_TAGS = frozenset({"loli", "shota", "toddlercon"})


class _Post(Lenient, frozen=True):
    id: int
    rating: Maybe[str] = None
    source: Maybe[str] = None
    pixiv_id: Maybe[int] = None
    is_banned: Maybe[bool] = None
    preview_file_url: Maybe[Link] = None
    large_file_url: Maybe[Link] = None
    file_ext: Maybe[str] = None
    tag_string: str  # required, since a post cannot be cleared without its tags
    tag_string_artist: Maybe[str] = None
    tag_string_character: Maybe[str] = None
    tag_string_copyright: Maybe[str] = None

    @property
    def site_rating(self) -> Rating:
        if _FORBIDDEN_TAGS.intersection(self.tag_string.split()):
            return Rating.FORBIDDEN
        return _RATINGS.get(self.rating or "", Rating.UNRATED)

    def as_match(self, *, exact: bool) -> Match:
        series = boorus.series(_names_in(self.tag_string_copyright))
        # A post that was taken down has no page, but its artist and source are still good for credit.
        url = None if self.is_banned else f"{BASE}/posts/{self.id}"
        return Match(
            site=Danbooru.name,
            url=url,
            exact=exact,
            rating=self.site_rating,
            thumbnail=self.preview_file_url,
            authors=boorus.artists(_names_in(self.tag_string_artist)),
            repost=True,
            artists_post=self._artists_post(),
            characters=boorus.characters(_names_in(self.tag_string_character), series),
            series=series,
        )

    def _artists_post(self) -> str | None:
        if self.pixiv_id:
            return boorus.pixiv_post(self.pixiv_id)
        return boorus.post_in(self.source or "")


class _Row(Lenient, frozen=True):
    score: float
    post: _Post


class _Rows(RootModel[Results[_Row]]):
    """The answer to a search, which is a bare list."""


class Danbooru(Service):
    """The search engine for anime art. It needs no key, and has no quota."""

    name = "Danbooru"
    limits = Limits(
        at_once=2,
        rates={_HOST: Rate(56, 60, burst=8)},  # it allows ten requests in a second, and about one a second over time
        extra_rate_wait_seconds=6,
        # Every search waits for it, and some networks block it, so it is given up on sooner than the others.
        seconds_per_try=6,
        seconds_in_all=15,
        rest=120,
    )
    sites = frozenset({name})
    frames_only = False
    signature_only = True

    def __init__(self, web: Web, user_id: int | None = None) -> None:
        """`user_id` is the number of an account, which Danbooru asks bots to give in their User-Agent."""
        super().__init__(web)
        self._headers: dict[str, str] = {}
        if user_id:
            self._headers["User-Agent"] = f"{PRODUCT} (user #{user_id}) ({web.contact})"

    async def search(self, png: bytes) -> list[Match]:
        """The likely matches, best first."""
        candidates = await self.candidates(png)
        return [match for match in candidates.likely if match.rating is not Rating.FORBIDDEN]

    async def candidates(self, png: bytes) -> Candidates:
        """Like `search`, with the doubtful rows. Forbidden posts are among them, for merging to drop."""
        signature = await asyncio.to_thread(_signature_of, png)
        params = {"hash": signature, "limit": str(MAX_ROWS)}
        return await self._call(Request("GET", f"{BASE}/iqdb_queries.json", params, self._headers), self._read_rows)

    async def picture_of(self, post_id: int) -> PostPicture:
        """The picture of one post."""
        request = Request("GET", f"{BASE}/posts/{post_id}.json", headers=self._headers)
        post = await self._call(request, self._read_post)
        is_video = post.file_ext in ("mp4", "webm", "zip")
        url = post.preview_file_url if is_video else post.large_file_url
        if url is None or post.site_rating is Rating.FORBIDDEN:
            raise PostUnavailable(message("Danbooru hides that post's picture, so it cannot be searched."))
        return PostPicture(url, sensitive=post.site_rating is Rating.ADULT)

    def _inspect(self, answer: Answer) -> None:
        if answer.status == 403:  # Cloudflare's challenge
            raise Unavailable(message("Danbooru refused the bot. If this lasts, its host should set DANBOORU_USER_ID."))

    def _read_rows(self, answer: Answer) -> Candidates:
        rows = self._parse(_Rows, answer).root
        if not rows:  # a search that worked has the nearest posts, however far they are
            raise Unavailable(message("Danbooru's index is down. Try again later."))
        likely = []
        doubtful = []
        for row in sorted(rows, key=lambda row: row.score, reverse=True):
            match = row.post.as_match(exact=row.score >= MIN_EXACT_SCORE)
            if row.score >= MIN_PROBABLE_SCORE:
                likely.append(match)
            elif row.score >= MIN_DOUBTFUL_SCORE:
                doubtful.append(match)
        return Candidates(likely, doubtful)

    def _read_post(self, answer: Answer) -> _Post:
        if answer.status == 404:
            raise UnknownPost
        return self._parse(_Post, answer)


class UnknownPost(PostUnavailable):
    """Danbooru's API has no post with that number."""

    def __init__(self) -> None:
        super().__init__(message("Danbooru has no such post. Check the link."))


def _signature_of(png: bytes) -> str:
    # The bot wrote this PNG itself, so it needs no confined decoder.
    with Image.open(io.BytesIO(png), formats=["PNG"]) as picture:
        return iqdb_signature(picture)


def _names_in(tag_string: str | None) -> list[str]:
    return [tag.replace("_", " ") for tag in (tag_string or "").split()]
