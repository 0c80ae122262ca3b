"""One person's search, as its card's buttons need to remember it."""

from dataclasses import dataclass

from cachetools import TTLCache

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.sources.search import Query, SearchResults

LIFETIME = 6 * 3600
MEMORY = 32 << 20


@dataclass(frozen=True)
class Inquiry:
    owner_id: int
    media: tuple[Media, ...]
    private: bool
    site: str | None = None
    origin: str | None = None  # a link to the message that holds the pictures
    confidential: bool = False  # not everyone who sees the card may see the pictures
    position: int = 0
    page: int = 0
    everywhere: bool = False
    query: Query | None = None
    findings: SearchResults | None = None

    @property
    def picture(self) -> Media:
        return self.media[self.position]


class Inquiries:
    """In memory only, since an inquiry holds a picture and URLs."""

    def __init__(self) -> None:
        self._kept: TTLCache[int, Inquiry] = TTLCache(MEMORY, LIFETIME, getsizeof=_size)

    def keep(self, token: int, inquiry: Inquiry) -> None:
        self._kept[token] = inquiry

    def recall(self, token: int) -> Inquiry:
        if inquiry := self._kept.get(token):
            return inquiry
        raise PurrviewError("This search has expired. Search the picture again.")


def _size(inquiry: Inquiry) -> int:
    parts = len(inquiry.media) + (len(inquiry.findings.matches) if inquiry.findings else 0)
    return 1000 * (1 + parts) + (len(inquiry.query.png) if inquiry.query else 0)
