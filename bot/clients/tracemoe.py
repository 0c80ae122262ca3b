"""trace.moe: which anime, episode and moment a frame is from."""

from pydantic import AliasChoices, Field, OnErrorOmit

from bot.clients.lenient import Each, Lenient, Link, Maybe
from bot.clients.matches import Match, Rating
from bot.net.errors import BadKey, OutOfQuota, Refused
from bot.net.messages import Answer, Request
from bot.net.retry import TransientError
from bot.net.service import Limits, Service
from bot.net.web import Web
from bot.wording import clock

BASE = "https://api.trace.moe"
PROBABLE_FROM, EXACT_FROM = 0.90, 0.95
CLEAR_LEAD = 0.02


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
        anime = _Anime.model_validate({"id": self.anilist}) if isinstance(self.anilist, int) else self.anilist
        titles = anime.title or _Titles()
        return Match(
            site="AniList",
            url=f"https://anilist.co/anime/{anime.id}",
            exact=self.similarity >= EXACT_FROM,
            rating={True: Rating.ADULT, False: Rating.SAFE, None: Rating.UNRATED}[anime.is_adult],
            thumbnail=self.image,
            title=titles.english or titles.romaji or titles.native,
            episode=", ".join(filter(None, self.episode)) or None,
            time=clock(self.at) if self.at is not None and 0 <= self.at < 1e6 else None,
        )


class _Results(Lenient, frozen=True):
    result: list[OnErrorOmit[_Result]]


def _undecided(results: list[_Result]) -> bool:
    """A picture that is fairly like three shows at once is like a plain frame that they all have."""
    best = max((result.similarity for result in results), default=1)
    shows = {result.as_match().url for result in results if result.similarity > best - CLEAR_LEAD}
    return best < EXACT_FROM and len(shows) >= 3


class _Account(Lenient, frozen=True):
    quota: int
    used: int = Field(validation_alias="quotaUsed")


class TraceMoe(Service):
    name = "trace.moe"
    limits = Limits(at_once=1)
    sites = frozenset({"AniList"})
    frames_only = True

    def __init__(self, web: Web, key: str | None = None) -> None:
        super().__init__(web)
        self._headers = {"x-trace-key": key} if key else {}

    async def search(self, png: bytes) -> list[Match]:
        headers = self._headers | {"Content-Type": "image/png"}
        request = Request("POST", f"{BASE}/search", {"anilistInfo": "", "cutBorders": ""}, headers, png)
        found = await self._call(request, lambda answer: self._parse(_Results, answer))
        likely = [result for result in found.result if result.similarity >= PROBABLE_FROM]
        return [] if _undecided(likely) else [result.as_match() for result in likely]

    async def remaining(self) -> int:
        request = Request("GET", f"{BASE}/me", headers=self._headers)
        account = await self._call(request, lambda answer: self._parse(_Account, answer))
        return max(0, account.quota - account.used)

    def _inspect(self, answer: Answer) -> None:
        if answer.status == 402:  # both of its limits answer so
            raise OutOfQuota(self.name) if "quota" in answer.fields else TransientError("busy", 1)
        if answer.status in (401, 403) and self._headers and answer.fields:
            raise BadKey(self.name, "TRACEMOE_API_KEY")
        if answer.status in (400, 413) and answer.fields:
            raise Refused("trace.moe could not use this picture. Try an uncropped frame.")
