"""Links as people paste them."""

import re
import time
from dataclasses import dataclass

from yarl import URL

from bot.errors import PurrviewError

DISCORD_FILE_HOSTS = ("cdn.discordapp.com", "media.discordapp.net")
_MESSAGE = re.compile(
    r"https?://(?:\w+\.)?discord(?:app)?\.com/channels/(\d{1,20}|@me)/(\d{1,20})/(\d{1,20})/?(?:[?#].*)?", re.IGNORECASE
)


class BadLink(PurrviewError):
    pass


class ExpiredLink(BadLink):
    def __init__(self) -> None:
        super().__init__(
            "That attachment link has expired or was deleted. Copy the link again, or paste a link to its message."
        )


@dataclass(frozen=True)
class MessageLink:
    guild_id: int | None
    channel_id: int
    message_id: int


@dataclass(frozen=True)
class FileLink:
    url: str
    spoiler: bool


def is_attachment(url: str) -> bool:
    """Whether it is a link to a file posted on Discord. Those expire."""
    return any(re.match(rf"https?://{re.escape(host)}/(ephemeral-)?attachments/", url) for host in DISCORD_FILE_HOSTS)


def read_link(pasted: str) -> MessageLink | FileLink:
    text = pasted.strip().strip("|`\"'").strip()
    if masked := re.fullmatch(r"\[.*\]\((.+)\)", text):
        text = masked[1]
    text = text.removeprefix("<").removesuffix(">").strip()
    if message := _MESSAGE.fullmatch(text):
        return MessageLink(None if message[1] == "@me" else int(message[1]), int(message[2]), int(message[3]))
    if re.match(r"([a-z0-9-]+\.)+[a-z]{2,}/", text, re.IGNORECASE):
        text = f"https://{text}"
    try:
        url = URL(text)
    except ValueError:
        url = URL()
    if url.scheme not in ("http", "https") or not url.host:
        raise BadLink("That is not an http or https link. Paste the address of a picture or of a Discord message.")
    expiry = url.query.get("ex", "")
    if is_attachment(text) and re.fullmatch(r"[0-9a-f]+", expiry) and int(expiry, 16) < time.time():
        raise ExpiredLink
    return FileLink(text, pasted.strip().startswith("||") or url.name.startswith("SPOILER_"))
