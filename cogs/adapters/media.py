"""Every place in a message where a picture can be."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from urllib.parse import unquote

import discord

from bot.imaging.decode import named_like_media
from bot.imaging.loader import Media
from bot.moderation.upload import PASTED_LINK
from bot.sources.links import DISCORD_FILE_HOSTS
from cogs.adapters.attachment_links import attachment_links, original_of
from cogs.cards.card import inside, walk
from cogs.framework.payloads import Payload, components_of

_DOCUMENT_TYPES = re.compile(r"svg|photoshop|psd|xcf|djvu|dwg|dxf")  # filed under image/, but never shown as one
_URL = re.compile(r"https?://(?P<host>[^/?#]+)(?P<path>[^?#]*)")
_ANIMATED = 1 << 0 | 1 << 5  # the flag in a component, and in an embed
_Part = discord.Message | discord.MessageSnapshot


def media_in(message: discord.Message) -> tuple[Media, ...]:
    """The pictures and videos of a message and of what it forwards, each once. Those in sight come first."""
    parts: list[_Part] = [message, *message.message_snapshots]
    shown = [m for part in parts for m in (*_attachments(part), *_embeds(part), *_stickers(part), *_components(part))]
    found: dict[str, Media] = {}
    for media in filter(None, [*shown, *(media for part in parts for media in _pasted(part))]):
        found.setdefault(media.key, media)
    return tuple(found.values())


def attached(attachment: discord.Attachment) -> Media:
    return _media(attachment.url, attachment.filename, attachment.is_spoiler(), attachment.size)


def with_all_frames(url: str) -> str:
    """Unless it is asked, Discord serves an animated WebP as its first frame."""
    address, _, query = url.partition("?")
    kept = [option for option in query.split("&") if option and not option.startswith("animated=")]
    return f"{address}?{'&'.join([*kept, 'animated=true'])}"


def _attachments(message: _Part) -> Iterator[Media]:
    return (attached(a) for a in message.attachments if _shown_as_media(a.filename, a.content_type, a.width))


def _embeds(message: _Part) -> Iterator[Media | None]:
    spoiler = "||" in message.content
    for embed in message.embeds:
        for name, part in (("Linked picture", embed.image), ("Link preview", embed.thumbnail), ("Video", embed.video)):
            animated = _may_be_animated(part.flags.value, getattr(part, "content_type", None))
            yield _linked(part.url, part.proxy_url, name, spoiler or part.flags.spoiler, animated)
        yield from _preview_components(components_of(embed), spoiler)


def _stickers(message: _Part) -> Iterator[Media]:
    for sticker in message.stickers:
        if sticker.format is not discord.StickerFormatType.lottie:
            yield _media(sticker.url, f"Sticker {sticker.name}", spoiler=False)


def _components(parent: object, spoiler: bool = False) -> Iterator[Media | None]:
    for component in inside(parent):
        hidden = spoiler or getattr(component, "spoiler", False)
        if media := getattr(component, "media", None):
            fields = {name: getattr(media, name) for name in ("url", "proxy_url", "content_type", "width")}
            is_file = isinstance(component, discord.FileComponent)
            yield _unfurled(fields | {"flags": media.flags.value}, is_file, hidden)
        yield from _components(component, hidden)


def _preview_components(components: Iterable[Payload], spoiler: bool) -> Iterator[Media | None]:
    """These are read raw, so that a kind of component that discord.py does not know hides nothing."""
    for component in components:
        hidden = spoiler or bool(component.get("spoiler"))
        if media := component.get("media") or component.get("file"):
            yield _unfurled(media, "file" in component, hidden)
        held = [*(component.get("components") or []), *(component.get("items") or []), component.get("accessory")]
        yield from _preview_components(filter(None, held), hidden)


def _pasted(message: _Part) -> Iterator[Media]:
    for text in filter(None, _texts(message)):
        for url in attachment_links(text):
            if named_like_media(name := _file_name(url)):
                yield _media(url, PASTED_LINK, "||" in text or name.startswith("SPOILER_"))


def _texts(message: _Part) -> Iterator[str | None]:
    """Wherever its author can put a link. The words of a link's preview are another site's."""
    yield message.content
    for component in walk(message):
        yield getattr(component, "content", None) or getattr(component, "url", None)
    for embed in message.embeds:
        if embed.type == "rich":
            yield from (embed.url, embed.description, *(field.value for field in embed.fields))


def _unfurled(media: Payload, is_file: bool, spoiler: bool) -> Media | None:
    url, kind = media.get("url") or "", media.get("content_type")
    if is_file and not _shown_as_media(_file_name(url), kind, media.get("width")):
        return None
    animated = _may_be_animated(media.get("flags") or 0, kind)
    return _linked(url, media.get("proxy_url"), _file_name(url) or "Picture", spoiler, animated)


def _shown_as_media(name: str, content_type: str | None, width: int | None) -> bool:
    """Name and type are hints. They decide what is downloaded; the bytes decide the rest."""
    kind = content_type or ""
    by_type = kind.startswith(("image/", "video/")) and not _DOCUMENT_TYPES.search(kind)
    return bool(width or by_type or named_like_media(name))


def _may_be_animated(flags: int, content_type: str | None) -> bool:
    return bool(flags & _ANIMATED) or content_type == "image/webp"


def _linked(url: str | None, proxy_url: str | None, name: str, spoiler: bool, animated: bool) -> Media | None:
    """Other sites are reached through Discord's proxy: it serves what people see, and hides the host's address."""
    parts = _URL.match(url or "")
    # A pasted attachment link may have lost its signature, which the proxy's URL then carries.
    direct = url and parts and parts["host"] in DISCORD_FILE_HOSTS and ("hm=" in url or not proxy_url)
    if not (address := url if direct else proxy_url):
        return None
    media = _media(address, name, spoiler)
    if original := original_of(proxy_url) or original_of(url):
        return replace(media, url=original)
    if animated or _file_name(address).lower().endswith(".webp"):
        return replace(media, url=with_all_frames(address))
    return media


def _file_name(url: str) -> str:
    return unquote(url.partition("?")[0].rpartition("/")[2])


def _media(url: str, name: str, spoiler: bool, size: int | None = None) -> Media:
    """Keys are stored, so the way that one is made must not change."""
    path = parts["path"] if (parts := _URL.match(url)) else url
    return Media(url, hashlib.blake2b(path.encode(errors="replace"), digest_size=8).hexdigest(), name, size, spoiler)
