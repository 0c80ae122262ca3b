"""Putting other people's text into Markdown, where it must stay text."""

import re
import unicodedata
from collections.abc import Iterable
from urllib.parse import quote

from bot.i18n import Listed

MAX_URL_LENGTH = 400
MAX_LINK_LABEL_LENGTH = 40

_ZERO_WIDTH_SPACE = "\u200b"
_MARKUP = re.compile(r"[\\*_~`|<>\[\]]|:(?=//)")
_HEADING_OR_LIST_MARK = re.compile(r"^(\s*\d*)([#+-]|(?<=\d)\.)", re.MULTILINE)
_DIRECTION_CONTROLS = re.compile("[\u202a-\u202e\u2066-\u2069]")
_INVITE = re.compile(r"(discord(?:app)?)\.(gg|com/invite)", re.IGNORECASE)
_WEB_ADDRESS = re.compile(r"https?://[^/\s]", re.IGNORECASE)
_UNSAFE_IN_LINK_LABEL = re.compile(r"[^\w .&'-]|_")


def length(text: str) -> int:
    """The length in UTF-16 units, which is the strictest way in which Discord may count."""
    return len(text.encode("utf-16-le", "replace")) // 2


def cut(text: str, limit: int) -> str:
    """`text`, shortened with an ellipsis if it is longer than `limit`."""
    if length(text) <= limit:
        return text
    encoded = text.encode("utf-16-le", "replace")
    kept = encoded[: 2 * (limit - 1)].decode("utf-16-le", "ignore")
    # A backslash at the end would escape whatever follows the text.
    return kept.rstrip("\\ \n") + "…"


def escape(text: str) -> str:
    """`text` in a form from which no formatting, mention or link comes. Line breaks stay."""
    text = "".join(filter(_is_printable, text))
    text = _DIRECTION_CONTROLS.sub("", text)
    text = _MARKUP.sub(r"\\\g<0>", text)
    text = _HEADING_OR_LIST_MARK.sub(r"\1\\\2", text)
    # A backslash stops neither an invite nor @everyone, so those are broken with a character that does not show.
    text = _INVITE.sub(rf"\1{_ZERO_WIDTH_SPACE}.\2", text)
    return text.replace("@", f"@{_ZERO_WIDTH_SPACE}")


def plain(text: str, limit: int = 100) -> str:
    """`text` escaped, on one line of at most `limit` characters."""
    start = text[: 4 * limit]  # A very long text is not worked through only to be cut.
    return cut(escape(_on_one_line(start)), limit)


def safe_url(url: str | None, limit: int = MAX_URL_LENGTH) -> str | None:
    """`url` with nothing in it that could end a Markdown link, or `None` unless it is http(s) and short enough."""
    if not url or not _WEB_ADDRESS.match(url):
        return None
    scheme, _, rest = url.partition(":")
    quoted = quote(rest, safe="/:?#@!$&+,;=%", errors="replace")
    address = f"{scheme.lower()}:{quoted}"
    if len(address) > limit:
        return None
    return address


def link(label: str, url: str | None) -> str:
    """A Markdown link, or only its label if `url` cannot be linked to."""
    # Discord shows the backslashes inside a link's label, so the label loses its markup instead of being escaped.
    words = _on_one_line(_UNSAFE_IN_LINK_LABEL.sub(" ", label))
    words = cut(words, MAX_LINK_LABEL_LENGTH) or "URL"
    address = safe_url(url)
    if address is None:
        return words
    return f"[{words}]({address})"


def joined(parts: Iterable[str | None], separator: str = " · ") -> str:
    """The parts that are not empty. They must have been translated already."""
    return separator.join(filter(None, parts))


def listed(items: Iterable[str], most: int = 8) -> Listed:
    """`a, b and c`, or `a, b and 5 more`. As a value in a sentence, it takes that sentence's language."""
    return Listed(items, max_items=most)


def moment(seconds: float, style: str) -> str:
    """A time that each reader's app shows in their own zone and language. `style` is Discord's letter for a format."""
    return f"<t:{int(seconds)}:{style}>"


def _is_printable(character: str) -> bool:
    return character in "\n\t" or unicodedata.category(character) not in ("Cc", "Cs")


def _on_one_line(text: str) -> str:
    return " ".join(text.split())
