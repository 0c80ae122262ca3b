"""Telling a file's format from its bytes, and handing it to the one decoder that is allowed for it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol, TypeVar, runtime_checkable

from PIL import Image

from bot.imaging.content import Content
from bot.imaging.images import ImageSource
from bot.imaging.picture import Damaged, NotAPicture, NotEnoughMemory, Picture, PictureError, TooManyPixels, WebPage

T = TypeVar("T")
HEAD = 512
_EXTENSIONS = r"(?i)\.(jpe?g|jpe|jfif|a?png|gifv?|webp|avifs?|hei[cf]s?|bmp|tiff?|mp4|m4v|mov|webm)$"
_IMAGES: dict[bytes, tuple[str, ...]] = {
    rb"\xff\xd8\xff": ("JPEG",),
    rb"\x89PNG": ("PNG",),
    rb"GIF8[79]a": ("GIF",),
    rb"RIFF....WEBP": ("WEBP",),
    rb"BM.{12}[\x0c-\x7c]\0\0\0": ("BMP",),
    rb"II[*+]\0|MM\0[*+]": ("TIFF",),
    rb"....ftypavi[fs]": ("AVIF",),
    rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)": ("AVIF", "HEIF"),
}
_VIDEOS = {rb"[\0-\x03]...(ftyp|moov|mdat|wide|free|skip)": "mov", rb"\x1a\x45\xdf\xa3": "matroska"}
_WEB_PAGE = rb"(?is)(\xef\xbb\xbf)?\s*(?=<).*<(!doctype html|html|head|body|meta)"


class Source(Protocol):
    memory: int  # about how many bytes decoding will take

    def frames(self) -> tuple[Image.Image, ...]: ...


@runtime_checkable
class PictureSource(Source, Protocol):
    """A source that knows more than its frames: how long each is shown, and what was left unseen."""

    def picture(self) -> Picture: ...


def named_like_media(name: str) -> bool:
    return bool(re.search(_EXTENSIONS, name))


def starts_like_media(head: bytes) -> bool:
    return bool(_lookup(_IMAGES, head) or _lookup(_VIDEOS, head))


def needs_worker(head: bytes) -> bool:
    """Whether FFmpeg, libheif or libavif would parse it. Not even its header is read beside the bot's token."""
    formats = _lookup(_IMAGES, head)
    return "AVIF" in formats if formats else bool(_lookup(_VIDEOS, head))


def may_move(head: bytes) -> bool:
    """Whether a file for the worker starts like a video or an animation."""
    return b"avis" in head[:64] if _lookup(_IMAGES, head) else True


def inspect(data: Content, *, quick: bool = False) -> Source:
    """Read the header alone. Whatever is past a limit is refused here, before it is decoded.

    `quick` gives up a little sharpness in a JPEG, which classifying and matching do not miss.
    """
    head = data[:HEAD]
    with _explained():
        if formats := _lookup(_IMAGES, head):
            return ImageSource(data, formats, quick=quick)
        if container := _lookup(_VIDEOS, head):
            from bot.imaging.videos import VideoSource  # so that only the worker process loads FFmpeg

            return VideoSource(data, container)
    raise WebPage if re.match(_WEB_PAGE, head) else NotAPicture


def decode(source: Source) -> Picture:
    with _explained():
        return source.picture() if isinstance(source, PictureSource) else Picture(source.frames())


def _lookup(signatures: dict[bytes, T], head: bytes) -> T | None:
    return next((value for signature, value in signatures.items() if re.match(signature, head, re.DOTALL)), None)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except PictureError:
        raise
    except Image.DecompressionBombError as error:
        raise TooManyPixels from error
    except MemoryError as error:
        raise NotEnoughMemory from error
    except Exception as error:  # decoders raise nearly every kind of error on bad input
        raise Damaged from error
