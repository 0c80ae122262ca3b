"""Making one list of several engines' matches."""

import dataclasses
import re
from collections.abc import Iterable

from bot.clients.matches import Match

# The spellings under which one post is linked.
_POSTS = {
    "pixiv": r"(?:pixiv|phixiv)\.net/(?:.*illust_id=|(?:\w+/)?artworks/)(\d+)",
    "twitter": r"(?:(?:fx|vx)?twitter|x|fixupx|fixvx)\.com/.*status(?:es)?/(\d+)",
    "e621": r"e(?:621|926)\.net/(?:posts|post/show)/(\d+)",
    "danbooru": r"danbooru\.donmai\.us/(?:posts|post/show)/(\d+)",
    "furaffinity": r"(?:fx|x)?furaffinity\.net/(?:view|full)/(\d+)",
    "deviantart": r"(?:[\w-]+\.)?deviantart\.com/(?:view/|.*art/(?:.*-)?)(\d+)",
    "weasyl": r"weasyl\.com/(?:.*/)?(?:submissions?|view)/(\d+)",
    "bluesky": r"(?:fx)?bsk[yx]+\.app/profile/[^/]+/post/(\w+)",
}


def post_identity(url: str) -> str:
    """The same text for every link to one post."""
    bare = re.sub(r"(?i)^https?://(www\.|mobile\.|m\.)?", "", url).partition("#")[0]
    for site, pattern in _POSTS.items():
        if post := re.match(pattern, bare, re.IGNORECASE):
            return f"{site}:{post[1]}"
    return re.sub(r"[?&]utm_.*", "", bare).rstrip("/")


def links_in(text: str) -> set[str]:
    """The identities of the posts that a message links to."""
    return {post_identity(url.rstrip(".,;:!?*_~'\"")) for url in re.findall(r"(?i)https?://[^\s<>|()\[\]]+", text)}


def merge(matches: Iterable[Match]) -> list[Match]:
    """One match a post: exact before probable, then the artist's own post before a booru's copy."""
    posts: dict[str, Match] = {}
    for match in matches:
        identity = post_identity(match.url)
        posts[identity] = _combine(posts[identity], match) if identity in posts else match
    return sorted(posts.values(), key=lambda match: (not match.exact, match.repost))


def _combine(first: Match, second: Match) -> Match:
    credited = first if first.authors else second
    return dataclasses.replace(
        first,
        exact=first.exact or second.exact,
        rating=max(first.rating, second.rating),
        thumbnail=first.thumbnail or second.thumbnail,
        title=first.title or second.title,
        authors=credited.authors,
        by_artist=credited.by_artist,
    )
