"""What every search engine answers with."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple


class Rating(IntEnum):
    """What the site says of a post, mildest first."""

    SAFE = 0
    UNRATED = 1
    ADULT = 2
    FORBIDDEN = 3  # tagged as sexualising children. Merging drops it, with other engines' matches of that post


@dataclass(frozen=True)
class Match:
    """One post that an engine takes for the searched picture."""

    site: str
    url: str | None  # some of SauceNAO's indexes name a work and link nothing
    exact: bool
    rating: Rating
    thumbnail: str | None = None
    authors: tuple[str, ...] = ()
    by_artist: bool = True  # False where the site only knows who uploaded it
    repost: bool = False  # a booru's copy, not the artist's own post
    title: str | None = None
    episode: str | None = None
    time: str | None = None
    chapter: str | None = None  # in the site's words: `Chapter 12`, `v02`
    artists_post: str | None = None  # where a booru says that its copy is from
    characters: tuple[str, ...] = ()
    series: tuple[str, ...] = ()


class Candidates(NamedTuple):
    """An engine's answer, best first, split by whether the engine trusts it."""

    likely: Sequence[Match]
    unlikely: Sequence[Match] = ()  # never shown on the engine's word alone
