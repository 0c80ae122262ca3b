"""Reading the tags and sources that a booru's users type in."""

import re
from collections.abc import Iterable

# Boorus file these among the artists, as they do every `..._warning`.
_NOT_ARTISTS = {
    "anonymous artist",
    "avoid posting",
    "banned artist",
    "conditional dnp",
    "sound edit",
    "third party edit",
    "unknown artist",
    "unknown artist signature",
}
_URL = r"https?://[\w.-]+\.[a-z]{2,}/\S+"
_PIXIV_FILE = r"https?://(?:[\w-]+\.)+(?:pximg|pixiv)\.net/(?:\S*/)?img\S*/(\d+)[^/]*"
_OTHER_FILE = r"\.(?:jpe?g|png|gif|webp|avif|mp4|webm|swf|zip)\b|//\w+\.twimg\.com/"


def artists(tags: Iterable[str]) -> tuple[str, ...]:
    """Those of a post's artist tags that name somebody."""
    return tuple(tag for tag in tags if _names_somebody(tag))


def series(tags: Iterable[str]) -> tuple[str, ...]:
    """Those of a post's copyright tags that name a series. Art that belongs to none is tagged `original`."""
    return tuple(tag for tag in tags if tag != "original")


def characters(tags: Iterable[str], series_tags: Iterable[str]) -> tuple[str, ...]:
    """A post's characters, without the `(series)` that tells namesakes apart where the post names that series."""
    names = list(tags)
    for name_of_series in series_tags:
        names = [name.removesuffix(f" ({name_of_series})") for name in names]
    return tuple(dict.fromkeys(names))


def pixiv_post(number: int | str) -> str:
    """The page of an artwork on Pixiv."""
    return f"https://www.pixiv.net/artworks/{number}"


def post_in(source: str) -> str | None:
    """The first page that a post's `source` field links. A bare file names no artist, unless it is Pixiv's."""
    for url in re.findall(_URL, source):
        pixiv_file = re.fullmatch(_PIXIV_FILE, url)
        if pixiv_file:
            return pixiv_post(pixiv_file[1])
        if not re.search(_OTHER_FILE, url, re.IGNORECASE):
            return str(url)
    return None


def _names_somebody(tag: str) -> bool:
    words = re.sub(r"[\s_-]+", " ", tag.lower())
    return bool(words) and words not in _NOT_ARTISTS and not words.endswith(" warning")
