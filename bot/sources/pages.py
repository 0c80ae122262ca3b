"""Finding a web page's preview picture, in the tags that sites write for link previews."""

import re
from collections import defaultdict
from contextlib import suppress
from html.parser import HTMLParser

from yarl import URL

from bot.clients.posts import PostPicture, PostUnavailable
from bot.i18n import message
from bot.net.hosts import belongs_to

MAX_PAGE_BYTES = 512 << 10

_PICTURE_TAGS = ("og:image", "og:image:secure_url", "og:image:url", "twitter:image", "twitter:image:src")
_ADULT_RATINGS = {"adult", "mature"}  # but not the RTA label, which e621 puts on every page
_LOGIN_PATH = re.compile(r"/(log_?in|sign[-_]?in|sessions?/new|age[-_]?(gate|check))(\.\w+)?(/|$)", re.IGNORECASE)
# Artists name their files freely, so words such as "icon" and "default" count only where they stand for the whole.
_LOGO_PATH = re.compile(
    r"""
    (?<![a-z]) (logos? | favicons? | apple-touch-icon) (?![a-z])
    | / (icon | default | placeholder | og[-_]default | default[-_]og) ([-_]image)? \.\w+ $
    """,
    re.IGNORECASE | re.VERBOSE,
)
_LOGO_HOSTS = ("redditstatic.com",)

_NO_PREVIEW = message(
    "That web page has no preview picture. Open it, and search the picture or the picture's own address."
)
_HOME_PAGE = message("That link leads to a site's home page. Paste a link to one post or picture.")
_LOGIN_WALL = message(
    "That page shows the bot only the site's logo or a login form. Save the picture, and search that instead."
)


class _MetaTags(HTMLParser):
    """Collects the contents of a page's `<meta>` tags, by their name in lower case."""

    def __init__(self) -> None:
        super().__init__()
        self.contents: defaultdict[str, list[str]] = defaultdict(list)

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: value.strip() for name, value in attrs if value}
        if tag != "meta" or not attributes.get("content"):
            return
        names = {attributes.get("property", ""), attributes.get("name", "")}
        for name in names:
            self.contents[name.lower()].append(attributes["content"])


def preview_picture(page: bytes, page_url: str) -> PostPicture:
    """The picture that the start of a page names. Raises `PostUnavailable` unless it may be the art. This blocks."""
    address = URL(page_url)
    if _LOGIN_PATH.search(address.path):
        raise PostUnavailable(_LOGIN_WALL)
    if address.path == "/" and not address.query_string:
        raise PostUnavailable(_HOME_PAGE)

    tags = _meta_tags(page)
    picture = _picture_address(tags, address)
    if _LOGO_PATH.search(picture.path) or belongs_to(picture.host or "", _LOGO_HOSTS):
        raise PostUnavailable(_LOGIN_WALL)
    if belongs_to(picture.host or "", ("imgur.com",)):
        picture = picture.with_query(None)  # `?fb` asks for a preview that is cut to Facebook's shape

    ratings = {rating.lower() for rating in tags["rating"]}
    return PostPicture(str(picture), sensitive=not ratings.isdisjoint(_ADULT_RATINGS))


def _meta_tags(page: bytes) -> defaultdict[str, list[str]]:
    parser = _MetaTags()
    with suppress(AssertionError):  # which is how some versions of the parser reject a malformed declaration
        parser.feed(page[:MAX_PAGE_BYTES].decode(errors="replace"))
    return parser.contents


def _picture_address(tags: defaultdict[str, list[str]], page_address: URL) -> URL:
    for name in _PICTURE_TAGS:
        if tags[name]:
            with suppress(ValueError):
                # As it is written, since requoting can break a signed link.
                return page_address.join(URL(tags[name][0], encoded=True))
    raise PostUnavailable(_NO_PREVIEW)
