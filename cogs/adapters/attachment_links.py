"""Links to Discord attachments in a message's text. They open for whoever clicks, with or without a preview."""

import re
import time
from collections.abc import Iterator
from urllib.parse import quote

from bot.sources.links import DISCORD_FILE_HOSTS

_ATTACHMENT = re.compile(
    rf"https?://(?a:{'|'.join(map(re.escape, DISCORD_FILE_HOSTS))})\.?(?::443)?"
    r"(?P<path>/(?:ephemeral-)?attachments/[0-9]+/[0-9]+/(?:(?!https?://)[^\s<>/?#])+)"
    r"(?P<query>\?(?:(?!https?://)[^\s<>#])*)?",
    re.IGNORECASE,
)
# Read from left to right, as Discord does: each of the others can hold text that only looks like such a link.
_MARKDOWN = re.compile(
    rf"(?P<link>{_ATTACHMENT.pattern})"
    r"|\\\W"  # an escape
    r"|(?P<fence>`{1,3}).+?(?P=fence)"  # code
    r"|https?://[^\s<>()\[\]|]+",  # a link to anywhere else
    re.IGNORECASE | re.DOTALL,
)
_SIGNATURE = re.compile(r"[?&](ex|is|hm)=([0-9a-fA-F]+)")


def attachment_links(markdown: str) -> Iterator[str]:
    """The original's address, for each link that can be clicked and downloaded."""
    if "attachments/" in markdown:
        for found in _MARKDOWN.finditer(markdown):
            if address := original_of(found["link"]):
                yield address


def original_of(url: str | None) -> str | None:
    """Where an attachment is served as it was uploaded. The proxy may shrink it, still it or refuse it.

    `None` if `url` is no attachment's, or its signature is missing or has expired: Discord answers those with 404.
    """
    if not (link := _ATTACHMENT.match(url or "")):
        return None
    signature = dict(_SIGNATURE.findall(link["query"] or ""))
    if len(signature) < 3 or int(signature["ex"], 16) < time.time():
        return None
    path = quote(link["path"], safe="/%!$&'()*+,;=:@", errors="replace")
    return f"https://cdn.discordapp.com{path}?ex={signature['ex']}&is={signature['is']}&hm={signature['hm']}&"
