"""What every search engine answers with."""

from dataclasses import dataclass
from enum import IntEnum


class Rating(IntEnum):
    """What the site says of a post, mildest first."""

    SAFE = 0
    UNRATED = 1
    ADULT = 2


@dataclass(frozen=True)
class Match:
    site: str
    url: str
    exact: bool
    rating: Rating
    thumbnail: str | None = None
    authors: tuple[str, ...] = ()
    by_artist: bool = True  # False where the site only knows who uploaded it
    repost: bool = False  # a booru's copy, not the artist's own post
    title: str | None = None
    episode: str | None = None
    time: str | None = None


def clock(seconds: float) -> str:
    """`1:38`, or `1:10:44` past the hour."""
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"
