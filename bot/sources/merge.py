"""Making one list of several engines' matches."""

import dataclasses
import re
from collections.abc import Iterable

from bot.clients.matches import Match, Rating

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
_SUBDOMAINS = r"(?:[\w-]+\.){0,2}"
_MAX_MATCHED_LENGTH = 500  # of a URL, which keeps the patterns quick


def post_identity(url: str) -> str:
    """The same text for every link to one post."""
    without_fragment = url.partition("#")[0]
    bare = re.sub(r"(?i)^https?://(www\.|mobile\.|m\.)?", "", without_fragment)
    for site, pattern in _POSTS.items():
        post = re.match(_SUBDOMAINS + pattern, bare[:_MAX_MATCHED_LENGTH], re.IGNORECASE)
        if post:
            return f"{site}:{post[1]}"
    return re.sub(r"[?&]utm_.*", "", bare).rstrip("/")


def identity_of(match: Match) -> str:
    """The same text for every engine's match of one post, or of one work that has no link."""
    if match.url:
        return post_identity(match.url)
    return repr((match.site, match.title, match.chapter, match.episode, match.artists_post))


def identities_of(matches: Iterable[Match]) -> set[str]:
    """The identities of the matched posts, and of the artists' own posts that they name."""
    identities = set()
    for match in matches:
        identities.add(identity_of(match))
        if match.artists_post:
            identities.add(post_identity(match.artists_post))
    return identities


def links_in(text: str) -> set[str]:
    """The identities of the posts that a message links to."""
    urls = re.findall(r"(?i)https?://[^\s<>|()\[\]]+", text)
    return {post_identity(url.rstrip(".,;:!?*_~'\"")) for url in urls}


def merge(matches: Iterable[Match]) -> list[Match]:
    """One match for each post: exact before probable, then the artist's own post before a booru's copy or no link."""
    by_identity: dict[str, Match] = {}
    for match in _without_forbidden(list(matches)):
        identity = identity_of(match)
        if identity in by_identity:
            by_identity[identity] = _combine(by_identity[identity], match)
        else:
            by_identity[identity] = match
    return sorted(by_identity.values(), key=lambda match: (not match.exact, not match.url, match.repost))


def _without_forbidden(matches: list[Match]) -> list[Match]:
    """Drop each forbidden post, and every link to it or to its source, whichever engine gave that."""
    forbidden = identities_of(match for match in matches if match.rating is Rating.FORBIDDEN)
    allowed = []
    for match in matches:
        if identity_of(match) in forbidden:
            continue
        if match.artists_post and post_identity(match.artists_post) in forbidden:
            allowed.append(dataclasses.replace(match, artists_post=None))
        else:
            allowed.append(match)
    return allowed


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
        characters=first.characters or second.characters,
        series=first.series or second.series,
    )
