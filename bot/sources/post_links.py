"""Recognising links to posts, on the sites that the bot asks about a post instead of reading its page."""

import re
from dataclasses import dataclass

from yarl import URL

from bot.net.hosts import belongs_to

# Each site's own names, and then its link fixers, which keep the site's paths.
_X_HOSTS = (
    "x.com",
    "twitter.com",
    "fixupx.com",
    "fixvx.com",
    "fxtwitter.com",
    "twittpr.com",
    "vxtwitter.com",
    "xcancel.com",
)
_BLUESKY_HOSTS = ("bsky.app", "bskx.app", "bskyx.app", "fxbsky.app", "vxbsky.app")
_DANBOORU_HOSTS = ("donmai.us",)

_X_PATH = re.compile(
    r"(?:/\w+|/i/web)?/status(?:es)?/(?P<id>\d{1,20})\b(?:/(?:photo|video)/(?P<number>[1-9])\b)?",
    re.IGNORECASE | re.ASCII,
)
_BLUESKY_PATH = re.compile(r"/profile/@?(?P<author>[\w.:%-]+)/post/(?P<key>[\w~-]+)", re.ASCII)
_DANBOORU_PATH = re.compile(r"/(?:posts|post/show)/(?P<id>\d{1,12})/?$", re.ASCII)


@dataclass(frozen=True)
class XPost:
    """A post on X, and which of its pictures the link singles out, from 0."""

    id: int
    position: int | None = None

    @property
    def url(self) -> str:
        """The post's address on X itself."""
        return f"https://x.com/i/status/{self.id}"


@dataclass(frozen=True)
class BlueskyPost:
    """A post on Bluesky. Its author is a handle or a DID."""

    author: str
    key: str

    @property
    def url(self) -> str:
        """The post's address on Bluesky itself."""
        return f"https://bsky.app/profile/{self.author}/post/{self.key}"


def social_post(url: str) -> XPost | BlueskyPost | None:
    """The post on X or Bluesky that `url` stands for, if any."""
    on_x = _match_path(url, _X_HOSTS, _X_PATH)
    if on_x:
        position = int(on_x["number"]) - 1 if on_x["number"] else None
        return XPost(int(on_x["id"]), position)
    on_bluesky = _match_path(url, _BLUESKY_HOSTS, _BLUESKY_PATH)
    if on_bluesky:
        return BlueskyPost(on_bluesky["author"], on_bluesky["key"])
    return None


def danbooru_post_id(url: str) -> int | None:
    """The number of the Danbooru post that `url` stands for, if any."""
    post = _match_path(url, _DANBOORU_HOSTS, _DANBOORU_PATH)
    return int(post["id"]) if post else None


def is_social_site(url: str) -> bool:
    """Whether `url` is on X, on Bluesky, or on a link fixer for either."""
    return belongs_to(URL(url).raw_host or "", _X_HOSTS + _BLUESKY_HOSTS)


def _match_path(url: str, hosts: tuple[str, ...], path: re.Pattern[str]) -> re.Match[str] | None:
    address = URL(url)
    if not belongs_to(address.raw_host or "", hosts):
        return None
    return path.match(address.path)
