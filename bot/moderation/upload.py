"""A member's message with pictures, as moderation sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from bot.domain import MessageRef
from bot.i18n import message
from bot.imaging.loader import Media

PASTED_LINK = message("Linked attachment")  # the name of a picture that a message only links to
_LIKELY_SLOW_SUFFIXES = (".mp4", ".m4v", ".mov", ".webm", ".mkv", ".gif")

# Who posted an upload, as a case has it: a member's ID, or else the name on a webhook's message.
type Poster = tuple[int | None, str | None]


@dataclass(frozen=True, slots=True)
class Upload:
    """A message with pictures. It lives in memory only."""

    ref: MessageRef
    author_id: int
    text: str
    media: tuple[Media, ...]
    places: tuple[int, ...]  # the channel, then its parent and its category
    roles: tuple[int, ...] | None  # None when the message did not say
    age_restricted: bool
    changed_at: float
    posted_as: str | None = None  # set for a webhook's message, whose `author_id` is the webhook's and no person's
    created_at: float | None = None
    author_name: str | None = None  # the author's username
    author_joined_at: float | None = None  # when they joined the server
    by_moderator: bool | None = False  # None when the message did not say
    by_invited_bot: bool = False  # a bot that is a member of the server, unlike a webhook or somebody's own app
    in_forum: bool = False
    # The rest name pictures by their keys.
    stock_keys: tuple[str, ...] = ()  # stickers and the picker's GIFs, which are made to be sent everywhere
    unsigned_keys: tuple[str, ...] = ()  # pasted links that Discord must sign before they can be downloaded
    previewed_links: Mapping[str, str] = field(default_factory=dict, hash=False)  # the page behind each preview

    @property
    def posted_at(self) -> float:
        """When it was first posted, however often it was edited since."""
        return self.created_at or self.changed_at

    @property
    def poster(self) -> Poster:
        """Who posted it. The people who share a webhook are told apart by name."""
        if self.posted_as is None:
            return self.author_id, None
        return None, self.posted_as

    @property
    def opens_forum_post(self) -> bool:
        """Whether it is the first message of a forum post, which shares its ID with the post's thread."""
        return self.in_forum and self.ref.message_id == self.ref.channel_id


def is_likely_slow(media: Media) -> bool:
    """Whether it is named like a video or an animation."""
    address = media.url.partition("?")[0]
    return address.lower().endswith(_LIKELY_SLOW_SUFFIXES)
