"""Every place in a message where a picture can be."""

import hashlib
import re
from collections.abc import Iterator

import discord

from bot.imaging.decode import named_like_media
from bot.imaging.loader import Media
from bot.sources.links import DISCORD_FILE_HOSTS
from cogs.cards.card import inside

_DOCUMENT_TYPES = re.compile(r"svg|photoshop|psd|xcf|djvu|dwg|dxf")  # filed under image/, but never shown as one
_URL = re.compile(r"https?://(?P<host>[^/?#]+)(?P<path>[^?#]*)")


def media_in(message: discord.Message) -> tuple[Media, ...]:
    """The pictures and videos of a message and of what it forwards, each once."""
    parts: list[discord.Message | discord.MessageSnapshot] = [message, *message.message_snapshots]
    found: dict[str, Media] = {}
    for part in parts:
        for media in (*_attachments(part), *_embeds(part), *_stickers(part), *_components(part)):
            if media:
                found.setdefault(media.key, media)
    return tuple(found.values())


def attached(attachment: discord.Attachment) -> Media:
    return _media(attachment.url, attachment.filename, attachment.is_spoiler(), attachment.size)


def _attachments(message: discord.Message | discord.MessageSnapshot) -> Iterator[Media]:
    return (attached(a) for a in message.attachments if _shown_as_media(a.filename, a.content_type, a.width))


def _embeds(message: discord.Message | discord.MessageSnapshot) -> Iterator[Media | None]:
    spoiler = "||" in message.content
    for embed in message.embeds:
        for name, part in (("Linked picture", embed.image), ("Link preview", embed.thumbnail), ("Video", embed.video)):
            yield _linked(part.url, part.proxy_url, name, spoiler or part.flags.spoiler)


def _stickers(message: discord.Message | discord.MessageSnapshot) -> Iterator[Media]:
    for sticker in message.stickers:
        if sticker.format is not discord.StickerFormatType.lottie:
            yield _media(sticker.url, f"Sticker {sticker.name}", spoiler=False)


def _components(parent: object, spoiler: bool = False) -> Iterator[Media | None]:
    for component in inside(parent):
        hidden = spoiler or getattr(component, "spoiler", False)
        if media := getattr(component, "media", None):
            name = media.url.partition("?")[0].rpartition("/")[2]
            if not isinstance(component, discord.FileComponent) or _shown_as_media(
                name, media.content_type, media.width
            ):
                yield _linked(media.url, media.proxy_url, name or "Picture", hidden)
        yield from _components(component, hidden)


def _shown_as_media(name: str, content_type: str | None, width: int | None) -> bool:
    """Name and type are hints. They decide what is downloaded; the bytes decide the rest."""
    kind = content_type or ""
    by_type = kind.startswith(("image/", "video/")) and not _DOCUMENT_TYPES.search(kind)
    return bool(width or by_type or named_like_media(name))


def _linked(url: str | None, proxy_url: str | None, name: str, spoiler: bool) -> Media | None:
    """Other sites are reached through Discord's proxy: it serves what people see, and hides the host's address."""
    parts = _URL.match(url or "")
    if url and parts and parts["host"] in DISCORD_FILE_HOSTS:
        # A pasted attachment link may have lost its signature, which the proxy's URL then carries.
        signed = url if "hm=" in url or not proxy_url else proxy_url
        return _media(signed, name, spoiler)
    return _media(proxy_url, name, spoiler) if proxy_url else None


def _media(url: str, name: str, spoiler: bool, size: int | None = None) -> Media:
    path = parts["path"] if (parts := _URL.match(url)) else url
    return Media(url, hashlib.blake2b(path.encode(errors="replace"), digest_size=8).hexdigest(), name, size, spoiler)
