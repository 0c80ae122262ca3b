"""One person's search, as its card's buttons need to remember it."""

from dataclasses import dataclass, replace
from typing import Self

from cachetools import TTLCache

from bot.errors import PurrviewError
from bot.imaging.loader import Media
from bot.sources.links import MessageLink
from bot.sources.search import Query, SearchResults

LIFETIME = 6 * 3600
MEMORY = 32 << 20
# By the value of `/source platform`. Posted buttons hold positions in this, so a new one goes at the end.
PLATFORMS = {
    "e621": "e621",
    "furAffinity": "Fur Affinity",
    "weasyl": "Weasyl",
    "inkbunny": "Inkbunny",
    "bluesky": "Bluesky",
    "twitter": "Twitter",
    "furryNetwork": "Furry Network",
    "deviantArt": "DeviantArt",
    "pixiv": "Pixiv",
    "danbooru": "Danbooru",
    "aniList": "AniList",
}


class Forgotten(PurrviewError):
    def __init__(self) -> None:
        super().__init__(
            "This search has expired, and the bot no longer has its picture. "
            "Search it again with /source, or with Apps, then Reverse search this image, on its message."
        )


@dataclass(frozen=True)
class Inquiry:
    owner_id: int
    media: tuple[Media, ...]
    private: bool
    site: str | None = None
    origin: str | None = None  # a link to the message that holds the pictures
    confidential: bool = False  # only the searcher is known to be allowed to see the pictures
    position: int = 0
    page: int = 0
    everywhere: bool = False
    query: Query | None = None
    results: SearchResults | None = None
    message: MessageLink | None = None  # where to find the pictures again, as is `avatar_of`
    avatar_of: int | None = None
    copied: bool = False  # its owner pressed a button on someone else's search

    @property
    def picture(self) -> Media:
        return self.media[self.position]

    @property
    def for_searcher_alone(self) -> bool:
        """Whether only the person who brought the pictures sees the card."""
        return self.private and not self.copied

    def shared_by(self, user_id: int) -> Self:
        return replace(self, owner_id=user_id, private=False, media=(self.picture,), position=0)

    def copy_for(self, user_id: int) -> Self:
        """A bystander gets the one picture that the card was about."""
        return replace(self.shared_by(user_id), private=True, copied=True)


class Inquiries:
    """In memory only, since an inquiry holds a picture and URLs."""

    def __init__(self) -> None:
        self._kept: TTLCache[int, Inquiry] = TTLCache(MEMORY, LIFETIME, getsizeof=_size)

    def keep(self, token: int, inquiry: Inquiry) -> None:
        self._kept[token] = inquiry

    def recall(self, token: int) -> Inquiry:
        """Kept from 0.1."""
        if inquiry := self.get(token):
            return inquiry
        raise Forgotten

    def get(self, token: int) -> Inquiry | None:
        return self._kept.get(token)


def _size(inquiry: Inquiry) -> int:
    parts = len(inquiry.media) + (len(inquiry.results.matches) if inquiry.results else 0)
    return 1000 * (1 + parts) + (len(inquiry.query.png) if inquiry.query else 0)
