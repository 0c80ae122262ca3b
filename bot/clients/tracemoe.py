"""trace.moe: which anime, episode and moment a frame is from."""

from functools import partial

from pydantic import AliasChoices, Field

from bot.clients.lenient import Each, Lenient, Link, Maybe, Results
from bot.clients.matches import Match, Rating
from bot.i18n import message
from bot.net.errors import BadKey, OutOfQuota, Refused
from bot.net.messages import Answer, Request
from bot.net.retry import TransientError
from bot.net.service import Limits, Service
from bot.net.web import Web
from bot.wording import clock

BASE = "https://api.trace.moe"
MIN_PROBABLE_SIMILARITY = 0.90
MIN_EXACT_SIMILARITY = 0.95
MIN_CLEAR_LEAD = 0.02  # results that are closer than this in similarity are tied
_MAX_TIED_SHOWS = 2
_MAX_TIMESTAMP_SECONDS = 1e6
_RATINGS_BY_IS_ADULT = {True: Rating.ADULT, False: Rating.SAFE, None: Rating.UNRATED}


class _Titles(Lenient, frozen=True):
    english: Maybe[str] = None
    romaji: Maybe[str] = None
    native: Maybe[str] = None


class _Anime(Lenient, frozen=True):
    id: int
    title: Maybe[_Titles] = None
    is_adult: Maybe[bool] = Field(None, validation_alias="isAdult")


class _Result(Lenient, frozen=True):
    anilist: _Anime | int
    similarity: float
    episode: Each[str] = Field([])
    at: Maybe[float] = Field(None, validation_alias=AliasChoices("at", "from"))
    image: Maybe[Link] = None

    def as_match(self) -> Match:
        anime = self.anilist
        if isinstance(anime, int):
            anime = _Anime.model_validate({"id": anime})
        titles = anime.title or _Titles()
        return Match(
            site="AniList",
            url=f"https://anilist.co/anime/{anime.id}",
            exact=self.similarity >= MIN_EXACT_SIMILARITY,
            rating=_RATINGS_BY_IS_ADULT[anime.is_adult],
            thumbnail=self.image,
            title=titles.english or titles.romaji or titles.native,
            episode=", ".join(filter(None, self.episode)) or None,
            time=self._timestamp(),
        )

    def _timestamp(self) -> str | None:
        if self.at is not None and 0 <= self.at < _MAX_TIMESTAMP_SECONDS:
            return clock(self.at)
        return None


class _Results(Lenient, frozen=True):
    result: Results[_Result]


def _is_ambiguous(results: list[_Result]) -> bool:
    """Whether several shows fit about equally well. The picture is then like a plain frame that they all have."""
    best = max((result.similarity for result in results), default=1)
    tied_shows = {result.as_match().url for result in results if result.similarity > best - MIN_CLEAR_LEAD}
    return best < MIN_EXACT_SIMILARITY and len(tied_shows) > _MAX_TIED_SHOWS


class _Account(Lenient, frozen=True):
    quota: int
    used: int = Field(validation_alias="quotaUsed")


class TraceMoe(Service):
    """The search engine for anime frames. It has a daily quota, which a key can raise."""

    name = "trace.moe"
    limits = Limits(at_once=1)
    sites = frozenset({"AniList"})
    frames_only = True

    def __init__(self, web: Web, key: str | None = None) -> None:
        super().__init__(web)
        self._headers = {"x-trace-key": key} if key else {}

    async def search(self, png: bytes) -> list[Match]:
        """The likely matches, best first."""
        headers = self._headers | {"Content-Type": "image/png"}
        request = Request("POST", f"{BASE}/search", {"anilistInfo": "", "cutBorders": ""}, headers, png)
        found = await self._call(request, partial(self._parse, _Results))
        likely = [result for result in found.result if result.similarity >= MIN_PROBABLE_SIMILARITY]
        if _is_ambiguous(likely):
            return []
        return [result.as_match() for result in likely]

    async def remaining(self) -> int:
        """How many searches are left of the quota."""
        request = Request("GET", f"{BASE}/me", headers=self._headers)
        account = await self._call(request, partial(self._parse, _Account))
        return max(0, account.quota - account.used)

    def _inspect(self, answer: Answer) -> None:
        # The quota and the limit of one search at a time both answer 402. Only the body tells them apart.
        if answer.status == 402 and "quota" in answer.fields:
            raise OutOfQuota(self.name)
        if answer.status == 402:
            raise TransientError("HTTP 402", wait=1)
        if answer.status in (401, 403) and self._headers and answer.fields:
            raise BadKey(self.name, "TRACEMOE_API_KEY")
        if answer.status in (400, 413) and answer.fields:
            raise Refused(message("trace.moe could not use this picture. Try an uncropped frame."))
