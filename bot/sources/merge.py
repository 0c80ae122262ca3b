"""Making one list of several engines' matches."""

import dataclasses
import re
from collections.abc import Iterable

from bot.clients.matches import Match

# The spellings under which one post is linked. Link fixers keep a site's paths, and come and go under many names.
_POSTS = {
    "pixiv": r"p\w{1,4}xiv\.\w+/(?:.*illust_id=|(?:\w+/)?artworks/|i/)(\d+)",
    "twitter": r"[\w.-]+/(?:\w+/|i/web/)?status(?:es)?/(\d+)",
    "e621": r"\w*e(?:621|926)\.net/(?:posts|post/show)/(\d+)",
    "danbooru": r"donmai\.us/(?:posts|post/show)/(\d+)",
    "furaffinity": r"\w*raffinity\.net/(?:view|full)/(\d+)",
    "deviantart": r"\w*deviantart\.com/(?:view/|deviation/|.*art/(?:[^?]*-)?)(\d+)",
    "weasyl": r"\w*weasyl\.com/(?:.*/)?(?:submissions?|view)/(\d+)",
    "inkbunny": r"\w*inkbunny\.net/(?:s/|submissionview\.php\?id=)(\d+)",
    "bluesky": r"[\w.-]+/profile/[^/]+/post/(\w+)",
}
_LONGEST_READ = 500


def post_identity(url: str) -> str:
    """The same text for every link to one post."""
    bare = re.sub(r"(?i)^https?://(www\.|mobile\.|m\.)?", "", url).partition("#")[0]
    for site, pattern in _POSTS.items():
        if post := re.match(rf"(?:[\w-]+\.){{0,2}}{pattern}", bare[:_LONGEST_READ], re.IGNORECASE):
            return f"{site}:{post[1]}"
    return re.sub(r"[?&]utm_.*", "", bare).rstrip("/")


def identity_of(match: Match) -> str:
    return post_identity(match.url) if match.url else repr((match.site, match.title, match.chapter, match.episode))


def links_in(text: str) -> set[str]:
    """The identities of the posts that a message links to."""
    return {post_identity(url.rstrip(".,;:!?*_~'\"")) for url in re.findall(r"(?i)https?://[^\s<>|()\[\]]+", text)}


def merge(matches: Iterable[Match]) -> list[Match]:
    """One match a post: exact before probable, then the artist's own post before a booru's copy or no link."""
    posts: dict[str, Match] = {}
    for match in matches:
        identity = identity_of(match)
        posts[identity] = _combine(posts[identity], match) if identity in posts else match
    return sorted(posts.values(), key=lambda match: (not match.exact, not match.url, match.repost))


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
        artists_post=first.artists_post or second.artists_post,
    )
