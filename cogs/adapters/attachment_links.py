"""Links to Discord attachments in a message's text. They open for whoever clicks, with or without a preview."""

import re
from collections.abc import Collection, Iterator
from urllib.parse import quote

import discord
from discord.http import Route

from bot import clock
from bot.sources.links import DISCORD_FILE_HOSTS

MAX_LINKS_PER_REFRESH = 50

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
# Discord keeps these out of file names, so in a link with no query they begin the text around it.
_TEXT_AFTER_A_NAME = re.compile(r"[)\]|*~`\"',;!].*|[.:_]+$")


def attachment_links(markdown: str) -> Iterator[str]:
    """The original's address, for each link that can be clicked. It has no query if its signature does not hold."""
    if "attachments/" not in markdown:
        return
    for found in _MARKDOWN.finditer(markdown):
        if not found["link"]:
            continue
        signed = original_of(found["link"])
        if signed:
            yield signed
        elif found["query"]:
            yield _on_the_cdn(found["path"])
        else:
            yield _on_the_cdn(_TEXT_AFTER_A_NAME.sub("", found["path"]))


def original_of(url: str | None) -> str | None:
    """Where an attachment is served as it was uploaded. The proxy may shrink it, still it or refuse it.

    `None` if `url` is no attachment's, or its signature is missing or has expired: Discord answers those with 404.
    """
    link = _ATTACHMENT.match(url or "")
    if not link:
        return None
    signature = dict(_SIGNATURE.findall(link["query"] or ""))
    if len(signature) < 3 or int(signature["ex"], 16) < clock.now():
        return None
    return f"{_on_the_cdn(link['path'])}?ex={signature['ex']}&is={signature['is']}&hm={signature['hm']}&"


async def refresh_links(client: discord.Client, urls: Collection[str]) -> dict[str, str]:
    """Have Discord sign these links, as its own apps do. Those that it will not sign are left out.

    The route is undocumented, so its answer is not taken on trust. Raises what discord.py raises for a request.
    """
    signed: dict[str, str] = {}
    for batch in discord.utils.as_chunks(urls, MAX_LINKS_PER_REFRESH):
        route = Route("POST", "/attachments/refresh-urls")
        answer = await client.http.request(route, json={"attachment_urls": batch})
        signed.update(_signed_links_in(answer))
    return signed


def _signed_links_in(answer: object) -> Iterator[tuple[str, str]]:
    entries = answer.get("refreshed_urls") if isinstance(answer, dict) else None
    if not isinstance(entries, list):
        return
    for entry in entries:
        match entry:
            case {"original": str(original), "refreshed": str(refreshed)}:
                address = original_of(refreshed)
                if address:
                    yield original, address


def _on_the_cdn(path: str) -> str:
    quoted = quote(path, safe="/%!$&'()*+,;=:@", errors="replace")
    return f"https://cdn.discordapp.com{quoted}"
