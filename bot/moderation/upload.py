"""A member's message with pictures, as moderation sees it."""

from dataclasses import dataclass

from bot.domain import MessageRef
from bot.imaging.loader import Media

PASTED_LINK = "Linked attachment"  # the name of a picture that a message only links to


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
    posted_as: str | None = None  # set for a webhook's post, whose `author_id` is the webhook's and no person's
    created_at: float | None = None
    author_name: str | None = None  # the author's username
    author_joined_at: float | None = None  # when they joined the server

    @property
    def posted_at(self) -> float:
        return self.created_at or self.changed_at

    @property
    def poster(self) -> tuple[int | None, str | None]:
        """Who posted it, as a case has it. The people who share a webhook are told apart by name."""
        return (self.author_id, None) if self.posted_as is None else (None, self.posted_as)
