"""Links as people paste them."""

import re
from contextlib import suppress
from dataclasses import dataclass

from yarl import URL

from bot import clock
from bot.errors import PurrviewError
from bot.i18n import message

DISCORD_FILE_HOSTS = ("cdn.discordapp.com", "media.discordapp.net")
_MESSAGE_LINK = re.compile(
    r"https?://(?:\w+\.)?discord(?:app)?\.com/channels/(\d{1,20}|@me)/(\d{1,20})/(\d{1,20})/?(?:[?#].*)?", re.IGNORECASE
)
_MASKED_LINK = re.compile(r"\[.*\]\((.+)\)")
_WITHOUT_SCHEME = re.compile(r"([a-z0-9-]+\.)+[a-z]{2,}/", re.IGNORECASE)


class BadLink(PurrviewError):
    """What was pasted leads to no picture."""


class ExpiredLink(BadLink):
    """A link to a file on Discord that no longer works."""

    def __init__(self) -> None:
        super().__init__(
            message(
                "That attachment link has expired or was deleted. Copy the link again, or paste a link to its message."
            )
        )


@dataclass(frozen=True)
class MessageLink:
    """A link to a message on Discord. A DM has no server."""

    guild_id: int | None
    channel_id: int
    message_id: int


@dataclass(frozen=True)
class FileLink:
    """Any other link. Only its site can tell whether it leads to a file or to a page."""

    url: str
    spoiler: bool


def is_attachment(url: str) -> bool:
    """Whether it is a link to a file posted on Discord. Those expire."""
    return any(re.match(rf"https?://{re.escape(host)}/(ephemeral-)?attachments/", url) for host in DISCORD_FILE_HOSTS)


def read_link(pasted: str) -> MessageLink | FileLink:
    """The link in what a person pasted, whatever Markdown came along with it."""
    text = _without_markdown(pasted)
    to_message = _MESSAGE_LINK.fullmatch(text)
    if to_message:
        guild, channel, message_id = to_message.groups()
        guild_id = int(guild) if guild.isdigit() else None
        return MessageLink(guild_id, int(channel), int(message_id))

    if _WITHOUT_SCHEME.match(text):
        text = f"https://{text}"
    url = _web_address(text)
    if is_attachment(text) and _has_expired(url):
        raise ExpiredLink
    is_spoiler = pasted.strip().startswith("||") or url.name.startswith("SPOILER_")
    return FileLink(text, is_spoiler)


def _without_markdown(pasted: str) -> str:
    text = pasted.strip().strip("|`\"'").strip()
    masked = _MASKED_LINK.fullmatch(text)
    if masked:
        text = masked[1]
    return text.removeprefix("<").removesuffix(">").strip()


def _web_address(text: str) -> URL:
    with suppress(ValueError):
        url = URL(text)
        if url.scheme in ("http", "https") and url.host:
            return url
    raise BadLink(message("That is not an http or https link. Paste a link to a picture, a post or a Discord message."))


def _has_expired(attachment: URL) -> bool:
    expiry = attachment.query.get("ex", "")
    return bool(re.fullmatch(r"[0-9a-f]+", expiry)) and int(expiry, 16) < clock.now()
