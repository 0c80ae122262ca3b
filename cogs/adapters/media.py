"""Every place in a message where a picture can be."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from urllib.parse import unquote

import discord

from bot import i18n
from bot.imaging.decode import named_like_media
from bot.imaging.loader import Media
from bot.moderation.upload import PASTED_LINK
from bot.sources.links import DISCORD_FILE_HOSTS
from cogs.adapters.attachment_links import attachment_links, original_of
from cogs.cards.card import inside, walk
from cogs.framework.payloads import Payload, components_of

_DOCUMENT_TYPES = re.compile(r"svg|photoshop|psd|xcf|djvu|dwg|dxf")  # filed under image/, but never shown as one
_URL = re.compile(r"https?://(?P<host>[^/?#]+)(?P<path>[^?#]*)")
_GIF_PICKER_LINK = re.compile(r"https://([a-z0-9-]+\.)*(tenor|giphy|klipy)\.com/", re.IGNORECASE)
_ANIMATED = 1 << 0 | 1 << 5  # the flag in a component, and in an embed
_Part = discord.Message | discord.MessageSnapshot

# What to call a picture that has no file name.
_PICTURE = i18n.message("Picture")
_LINKED_PICTURE = i18n.message("Linked picture")
_LINK_PREVIEW = i18n.message("Link preview")
_VIDEO = i18n.message("Video")


def media_in(message: discord.Message) -> tuple[Media, ...]:
    """The pictures and videos of a message and of what it forwards, each once. Those in sight come first."""
    parts = _parts(message)
    candidates: list[Media | None] = []
    for part in parts:
        candidates += _attachments(part)
        for embed in part.embeds:
            candidates += _embedded(embed, part)
        candidates += _stickers(part)
        candidates += _components(part)

    by_key: dict[str, Media] = {}
    for media in filter(None, candidates):
        by_key.setdefault(media.key, media)
    for part in parts:
        for pasted in _pasted(part):
            shown = by_key.get(pasted.key)
            # A link's preview is of no use if Discord did not sign it, while the link itself can still be signed.
            if shown is None or (shown.size is None and not original_of(shown.url)):
                by_key[pasted.key] = pasted
    return tuple(by_key.values())


def stock_keys(message: discord.Message) -> tuple[str, ...]:
    """The keys of the stickers, and of the GIFs from Discord's picker."""
    stock: list[Media] = []
    for part in _parts(message):
        stock += _stickers(part)
        for embed in part.embeds:
            if embed.type in ("gifv", "image") and _GIF_PICKER_LINK.match(embed.url or ""):
                stock += _embedded(embed, part)
    return tuple(media.key for media in stock)


def previewed_links(message: discord.Message) -> dict[str, str]:
    """The page that each picture previews, by the picture's key. A site chose those pictures, and not the author."""
    links = {}
    for part in _parts(message):
        for embed in part.embeds:
            if embed.url and _previews_a_page(embed, part, from_an_app=message.author.bot or bool(message.webhook_id)):
                for media in _embedded(embed, part):
                    links[media.key] = embed.url
    return links


def unsigned_keys(found: Iterable[Media]) -> tuple[str, ...]:
    """The keys of the pasted links that cannot be downloaded until Discord has signed them."""
    return tuple(media.key for media in found if media.name == PASTED_LINK and not original_of(media.url))


def attached(attachment: discord.Attachment) -> Media:
    """Where to fetch an attachment."""
    return _media(attachment.url, attachment.filename, attachment.is_spoiler(), attachment.size)


def with_all_frames(url: str) -> str:
    """The address of a whole animation. Unless it is asked, Discord serves an animated WebP as its first frame."""
    address, _, query = url.partition("?")
    options = [option for option in query.split("&") if option and not option.startswith("animated=")]
    options.append("animated=true")
    return f"{address}?{'&'.join(options)}"


def _parts(message: discord.Message) -> list[_Part]:
    return [message, *message.message_snapshots]


def _previews_a_page(embed: discord.Embed, part: _Part, *, from_an_app: bool) -> bool:
    is_the_file_itself = embed.url in (embed.image.url, embed.thumbnail.url, embed.video.url)
    if embed.type in ("image", "gifv") or is_the_file_itself:
        return False
    # An app writes rich embeds of its own, with any link and picture. Discord makes them too, for some sites.
    if embed.type == "rich" and from_an_app:
        return bool(embed.url and embed.url in part.content)
    return True


def _attachments(part: _Part) -> Iterator[Media]:
    for attachment in part.attachments:
        if _shown_as_media(attachment.filename, attachment.content_type, attachment.width):
            yield attached(attachment)


def _embedded(embed: discord.Embed, part: _Part) -> list[Media]:
    spoiler = "||" in part.content
    found: list[Media | None] = []
    for name, shown in ((_LINKED_PICTURE, embed.image), (_LINK_PREVIEW, embed.thumbnail), (_VIDEO, embed.video)):
        animated = _may_be_animated(shown.flags.value, getattr(shown, "content_type", None))
        found.append(_linked(shown.url, shown.proxy_url, name, spoiler or shown.flags.spoiler, animated))
    found += _preview_components(components_of(embed), spoiler)
    return [media for media in found if media]


def _stickers(part: _Part) -> Iterator[Media]:
    for sticker in part.stickers:
        if sticker.format is not discord.StickerFormatType.lottie:
            name = i18n.message("Sticker {name}", name=sticker.name)
            yield _media(sticker.url, name, spoiler=False)


def _components(parent: object, spoiler: bool = False) -> Iterator[Media | None]:
    for component in inside(parent):
        hidden = spoiler or getattr(component, "spoiler", False)
        media = getattr(component, "media", None)
        if media:
            fields = {name: getattr(media, name) for name in ("url", "proxy_url", "content_type", "width")}
            fields["flags"] = media.flags.value
            is_file = isinstance(component, discord.FileComponent)
            yield _unfurled(fields, is_file, hidden)
        yield from _components(component, hidden)


def _preview_components(components: Iterable[Payload], spoiler: bool) -> Iterator[Media | None]:
    # These are read raw, so that a kind of component that discord.py does not know hides nothing.
    for component in components:
        hidden = spoiler or bool(component.get("spoiler"))
        media = component.get("media") or component.get("file")
        if media:
            yield _unfurled(media, "file" in component, hidden)
        yield from _preview_components(component.get("components") or [], hidden)
        yield from _preview_components(component.get("items") or [], hidden)
        if component.get("accessory"):
            yield from _preview_components([component["accessory"]], hidden)


def _pasted(part: _Part) -> Iterator[Media]:
    for text in filter(None, _texts(part)):
        for url in attachment_links(text):
            name = _file_name(url)
            if named_like_media(name):
                spoiler = "||" in text or name.startswith("SPOILER_")
                yield _media(url, PASTED_LINK, spoiler)


def _texts(part: _Part) -> Iterator[str | None]:
    """Wherever its author can put a link. The words of a link's preview are another site's."""
    yield part.content
    for component in walk(part):
        yield getattr(component, "content", None) or getattr(component, "url", None)
    for embed in part.embeds:
        if embed.type == "rich":
            yield embed.url
            yield embed.description
            yield from (field.value for field in embed.fields)


def _unfurled(media: Payload, is_file: bool, spoiler: bool) -> Media | None:
    url = media.get("url") or ""
    name = _file_name(url)
    content_type = media.get("content_type")
    if is_file and not _shown_as_media(name, content_type, media.get("width")):
        return None
    animated = _may_be_animated(media.get("flags") or 0, content_type)
    return _linked(url, media.get("proxy_url"), name or _PICTURE, spoiler, animated)


def _shown_as_media(name: str, content_type: str | None, width: int | None) -> bool:
    # Name and type are hints. They decide what is downloaded; the bytes decide the rest.
    kind = content_type or ""
    by_type = kind.startswith(("image/", "video/")) and not _DOCUMENT_TYPES.search(kind)
    return bool(width or by_type or named_like_media(name))


def _may_be_animated(flags: int, content_type: str | None) -> bool:
    return bool(flags & _ANIMATED) or content_type == "image/webp"


def _linked(url: str | None, proxy_url: str | None, name: str, spoiler: bool, animated: bool) -> Media | None:
    # Other sites are reached through Discord's proxy: it serves what people see, and hides the host's address.
    address = proxy_url
    # A pasted attachment link may have lost its signature, which the proxy's URL then carries.
    if url and _is_on_discord(url) and ("hm=" in url or not proxy_url):
        address = url
    if not address:
        return None
    media = _media(address, name, spoiler)
    original = original_of(proxy_url) or original_of(url)
    if original:
        return replace(media, url=original)
    if animated or _file_name(address).lower().endswith(".webp"):
        return replace(media, url=with_all_frames(address))
    return media


def _is_on_discord(url: str) -> bool:
    parts = _URL.match(url)
    return parts is not None and parts["host"] in DISCORD_FILE_HOSTS


def _file_name(url: str) -> str:
    address = url.partition("?")[0]
    return unquote(address.rpartition("/")[2])


def _media(url: str, name: str, spoiler: bool, size: int | None = None) -> Media:
    # Keys are stored, so the way that one is made must not change.
    parts = _URL.match(url)
    path = parts["path"] if parts else url
    key = hashlib.blake2b(path.encode(errors="replace"), digest_size=8).hexdigest()
    return Media(url, key, name, size, spoiler)
