"""What boorus say of a picture's artist, which their users type in."""

import re
from collections.abc import Iterable

# Filed among the artists, as is every `..._warning`.
_NOT_ARTISTS = {
    *("anonymous artist", "avoid posting", "banned artist", "conditional dnp", "sound edit", "third party edit"),
    *("unknown artist", "unknown artist signature"),
}
_PIXIV_FILE = r"https?://(?:[\w-]+\.)+(?:pximg|pixiv)\.net/(?:\S*/)?img\S*/(\d+)[^/]*"
_OTHER_FILE = r"\.(?:jpe?g|png|gif|webp|avif|mp4|webm|swf|zip)\b|//\w+\.twimg\.com/"


def artists(tags: Iterable[str]) -> tuple[str, ...]:
    return tuple(tag for tag in tags if tag and _names_somebody(re.sub(r"[\s_-]+", " ", tag.lower())))


def post_in(source: str) -> str | None:
    """The first page that a post's `source` field links. A bare file names no artist, unless it is Pixiv's."""
    for url in re.findall(r"https?://[\w.-]+\.[a-z]{2,}/\S+", source):
        if file := re.fullmatch(_PIXIV_FILE, url):
            return f"https://www.pixiv.net/artworks/{file[1]}"
        if not re.search(_OTHER_FILE, url, re.IGNORECASE):
            return str(url)
    return None


def _names_somebody(tag: str) -> bool:
    return tag not in _NOT_ARTISTS and not tag.endswith(" warning")
