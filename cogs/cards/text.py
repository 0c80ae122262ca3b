"""Putting other people's text into Markdown, where it must stay text."""

import re
import unicodedata
from collections.abc import Iterable
from urllib.parse import quote

LONGEST_LINK = 400
_MARKUP = re.compile(r"[\\*_~`|<>\[\]]|:(?=//)")
_LINE_START = re.compile(r"^(\s*\d*)([#+-]|(?<=\d)\.)", re.MULTILINE)
_REORDERING = re.compile("[\u202a-\u202e\u2066-\u2069]")


def length(text: str) -> int:
    """In UTF-16 units, the strictest way in which Discord may count."""
    return len(text.encode("utf-16-le", "replace")) // 2


def cut(text: str, limit: int) -> str:
    if length(text) <= limit:
        return text
    kept = text.encode("utf-16-le", "replace")[: 2 * (limit - 1)].decode("utf-16-le", "ignore")
    return kept.rstrip("\\ \n") + "…"


def escape(text: str) -> str:
    """No formatting, mention or link comes out of `text`. Line breaks stay."""
    visible = "".join(c for c in text if c == "\n" or unicodedata.category(c) not in ("Cc", "Cs") or c == "\t")
    marked = _MARKUP.sub(r"\\\g<0>", _REORDERING.sub("", visible))
    unlinked = re.sub(r"(?i)(discord(?:app)?)\.(gg|com/invite)", "\\1\u200b.\\2", marked)
    return _LINE_START.sub(r"\1\\\2", unlinked).replace("@", "@\u200b")


def plain(text: str, limit: int = 100) -> str:
    """`text` escaped, on one line of at most `limit` characters."""
    return cut(escape(" ".join(text[: 4 * limit].split())), limit)


def safe_url(url: str | None, limit: int = LONGEST_LINK) -> str | None:
    """`url` with nothing in it that could end a Markdown link, if it is http(s) and short enough."""
    if not url or not re.match(r"https?://[^/\s]", url, re.IGNORECASE):
        return None
    scheme, _, rest = url.partition(":")
    encoded = f"{scheme.lower()}:{quote(rest, safe='/:?#@!$&+,;=%', errors='replace')}"
    return encoded if len(encoded) <= limit else None


def link(label: str, url: str | None) -> str:
    """Discord shows escapes inside a link's label, so the label loses its markup instead."""
    words = cut(" ".join(re.sub(r"[^\w .&'-]|_", " ", label).split()), 40) or "link"
    return f"[{words}]({address})" if (address := safe_url(url)) else words


def joined(parts: Iterable[str | None], separator: str = " · ") -> str:
    return separator.join(filter(None, parts))


def listed(items: Iterable[str], most: int = 8) -> str:
    """`a, b and c`, or `a, b and 5 more`."""
    names = list(items)
    if len(names) > most:
        names[most:] = [f"{len(names) - most:,} more"]
    return joined([", ".join(names[:-1]), *names[-1:]], " and ")


def moment(seconds: float, style: str) -> str:
    return f"<t:{int(seconds)}:{style}>"
