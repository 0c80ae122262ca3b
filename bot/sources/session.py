"""One person's search, as the controls on its card need to remember it."""

from dataclasses import dataclass, replace
from typing import Self

from cachetools import TTLCache

from bot.errors import PurrviewError
from bot.i18n import message
from bot.imaging.loader import Media
from bot.sources.link_reader import LinkedPictures
from bot.sources.links import MessageLink
from bot.sources.query import Query
from bot.sources.results import SearchResults

SESSION_LIFETIME_SECONDS = 6 * 3600
MAX_SESSIONS_BYTES = 32 << 20
MAX_ALBUM_PICTURES = 10
_BYTES_PER_PART = 1000  # an estimate, for a session itself and for each picture and match in it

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


class SearchExpired(PurrviewError):
    """A control was used on a search that can no longer be taken up."""

    def __init__(self) -> None:
        super().__init__(
            message(
                "This search has expired, and the bot no longer has its picture. "
                "Search it again with `/source`, or with Apps, then Reverse search this image, on its message."
            )
        )


@dataclass(frozen=True)
class SearchSession:
    """What was searched, by whom, and what has been found so far. Its results have not been through the gate."""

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
    message: MessageLink | None = None  # where to find the pictures again, as are `avatar_of` and `post_url`
    avatar_of: int | None = None
    copied: bool = False  # its owner pressed a button on someone else's search
    post_url: str | None = None
    sensitive_urls: frozenset[str] = frozenset()  # the pictures that their site marks as sensitive
    album: tuple[SearchResults, ...] = ()  # after Search all: the results for each picture so far

    @property
    def picture(self) -> Media:
        """The picture that the card is about."""
        return self.media[self.position]

    @property
    def is_sensitive(self) -> bool:
        """Whether that picture's site marks it as sensitive."""
        return self.picture.url in self.sensitive_urls

    @property
    def album_media(self) -> tuple[Media, ...]:
        """The pictures that Search all covers."""
        return self.media[:MAX_ALBUM_PICTURES]

    @property
    def for_searcher_alone(self) -> bool:
        """Whether only the person who brought the pictures sees the card."""
        return self.private and not self.copied

    def with_linked(self, linked: LinkedPictures) -> Self:
        """This session, about the pictures behind a link."""
        return replace(
            self,
            media=linked.media,
            position=linked.position or 0,
            query=linked.query,
            post_url=linked.post_url,
            sensitive_urls=linked.sensitive_urls,
        )

    def with_picture(self, position: int) -> Self:
        """This session, about another of its pictures, which has yet to be searched."""
        return replace(self, position=position, page=0, everywhere=False, query=None, results=None, album=())

    def shared_by(self, user_id: int) -> Self:
        """A public session, with only the pictures that the card was about."""
        shared = replace(self, owner_id=user_id, private=False)
        if self.album:
            return shared
        return replace(shared, media=(self.picture,), position=0)

    def copy_for(self, user_id: int) -> Self:
        """A private session for a bystander, with only the pictures that the card was about."""
        return replace(self.shared_by(user_id), private=True, copied=True)


class SearchSessions:
    """The sessions behind recent cards. They stay in memory only, since they hold a picture and URLs."""

    def __init__(self) -> None:
        self._sessions: TTLCache[int, SearchSession] = TTLCache(
            MAX_SESSIONS_BYTES, SESSION_LIFETIME_SECONDS, getsizeof=_size_in_bytes
        )

    def keep(self, token: int, session: SearchSession) -> None:
        """Remember a session under the token that its card's controls hold."""
        self._sessions[token] = session

    def get(self, token: int) -> SearchSession | None:
        """The session, if it is still remembered."""
        return self._sessions.get(token)

    def recall(self, token: int) -> SearchSession:
        """Like `get`, but raises `SearchExpired`. Kept from 0.1."""
        session = self.get(token)
        if session is None:
            raise SearchExpired
        return session


def _size_in_bytes(session: SearchSession) -> int:
    matches = sum(len(results.matches) for results in (session.results, *session.album) if results)
    size = _BYTES_PER_PART * (1 + len(session.media) + matches)
    if session.query:
        size += len(session.query.png)
    return size
