"""Telling a file's format from its first bytes, and handing it to the one decoder that is allowed for it.

`inspect` and `decode` work in the caller's own process. The bot calls them only in its workers: see `pool.py`.
"""

import logging
import re
import struct
import traceback
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol, runtime_checkable

from PIL import Image

from bot.imaging.content import Content
from bot.imaging.cost import Cost
from bot.imaging.picture import (
    Damaged,
    DecoderBug,
    NotAPicture,
    NotEnoughMemory,
    Picture,
    PictureError,
    TooManyPixels,
    WebPage,
)

log = logging.getLogger(__name__)

HEAD = 512  # bytes, which are enough to tell a format by
_IMAGE_EXTENSIONS = r"(?i)\.(jpe?g|jpe|jfif|a?png|gif|webp|avifs?|hei[cf]s?|bmp|tiff?)$"
_VIDEO_EXTENSIONS = r"(?i)\.(gifv|mp4|m4v|mov|webm)$"
_IMAGE_FORMATS: dict[bytes, tuple[str, ...]] = {
    rb"\xff\xd8\xff": ("JPEG",),
    rb"\x89PNG": ("PNG",),
    rb"GIF8[79]a": ("GIF",),
    rb"RIFF....WEBP": ("WEBP",),
    rb"BM.{12}[\x0c-\x7c]\0\0\0": ("BMP",),
    rb"II[*+]\0|MM\0[*+]": ("TIFF",),
    rb"....ftypavi[fs]": ("AVIF",),
    rb"....ftyp(hei[cxms]|hev[cxms]|m[is]f1)": ("AVIF", "HEIF"),
}
_VIDEO_CONTAINERS = {rb"[\0-\x03]...(ftyp|moov|mdat|wide|free|skip)": "mov", rb"\x1a\x45\xdf\xa3": "matroska"}
_WEB_PAGE = rb"(?is)(\xef\xbb\xbf)?\s*(?=<).*<(!doctype html|html|head|body|meta)"

# The errors by which the libraries reject a file. Pillow's parsers do so by simply running off the end of its data.
_REJECTIONS = (OSError, EOFError, SyntaxError, ValueError, RuntimeError, OverflowError, struct.error, zlib.error)
_PILLOWS_REJECTIONS = (LookupError, TypeError, ZeroDivisionError)


class Source(Protocol):
    """A file whose header has been read."""

    memory: int  # about how many bytes decoding will take

    def frames(self) -> tuple[Image.Image, ...]: ...


@runtime_checkable
class PictureSource(Source, Protocol):
    """A source that knows more than its frames: how long each is shown, and what was left unseen."""

    def picture(self) -> Picture: ...


class CostedSource(PictureSource, Protocol):
    """A source that can say beforehand what decoding it will take."""

    cost: Cost


def named_like_media(name: str) -> bool:
    """Whether a file's name ends as those of the supported formats do."""
    return bool(re.search(_IMAGE_EXTENSIONS, name)) or named_like_video(name)


def named_like_video(name: str) -> bool:
    """Whether a file's name ends as those of the supported videos do."""
    return bool(re.search(_VIDEO_EXTENSIONS, name))


def starts_like_media(head: bytes) -> bool:
    """Whether a file's first bytes are those of a supported format."""
    return bool(_lookup(_IMAGE_FORMATS, head) or _lookup(_VIDEO_CONTAINERS, head))


def starts_like_video(head: bytes) -> bool:
    """Whether a file's first bytes are those of a video's container, and not of an image that shares it."""
    return starts_like_media(head) and not _lookup(_IMAGE_FORMATS, head)


def require_media(head: bytes) -> None:
    """Raise the error that says what else a file is, unless it starts like a supported format."""
    if starts_like_media(head):
        return
    if re.match(_WEB_PAGE, head):
        raise WebPage
    raise NotAPicture


def needs_worker(head: bytes) -> bool:
    """Kept from 0.2. Whether FFmpeg, libheif or libavif would parse the file."""
    formats = _lookup(_IMAGE_FORMATS, head) or ()
    return "AVIF" in formats or starts_like_video(head)


def may_move(head: bytes) -> bool:
    """Kept from 0.2. Whether a file for those libraries starts like a video or an animation."""
    return b"avis" in head[:64] or not _lookup(_IMAGE_FORMATS, head)


def inspect(data: Content, *, quick: bool = False) -> Source:
    """Read the header alone. Whatever is past a limit is refused here, before it is decoded.

    `quick` gives up a little sharpness in a JPEG, which classifying and matching do not miss.
    """
    return inspect_with_cost(data, quick=quick)


def inspect_with_cost(data: Content, *, quick: bool, frugal: bool = False) -> CostedSource:
    """`inspect`, for a caller that wants to know what decoding will take. `frugal` spends time to save memory."""
    head = data[:HEAD]
    require_media(head)
    # The decoders are imported here, so that a process loads only those that it uses.
    with _explained():
        formats = _lookup(_IMAGE_FORMATS, head)
        if formats:
            from bot.imaging.images.source import ImageSource

            return ImageSource(data, formats, quick=quick, frugal=frugal)
        from bot.imaging.videos.source import VideoSource

        return VideoSource(data, _lookup(_VIDEO_CONTAINERS, head) or "")


def decode(source: Source) -> Picture:
    """Decode an inspected file to its small frames."""
    with _explained():
        if isinstance(source, PictureSource):
            return source.picture()
        return Picture(source.frames())


def _lookup[T](signatures: dict[bytes, T], head: bytes) -> T | None:
    for signature, value in signatures.items():
        if re.match(signature, head, re.DOTALL):
            return value
    return None


@contextmanager
def _explained() -> Iterator[None]:
    """Turn whatever a decoder raises into the `PictureError` that names its cause."""
    try:
        yield
    except PictureError:
        raise
    except Image.DecompressionBombError as error:
        raise TooManyPixels from error
    except MemoryError as error:
        raise NotEnoughMemory from error
    except Exception as error:
        if _is_rejection(error):
            raise Damaged from error
        log.exception("A decoder has a bug")
        raise DecoderBug from error


def _is_rejection(error: Exception) -> bool:
    """Whether a library refused the file's data. Our own code says that with `Damaged`, and with nothing else."""
    *_, (innermost, _) = traceback.walk_tb(error.__traceback__)
    raised_in = innermost.f_globals.get("__name__", "").partition(".")[0]
    if type(error).__module__.partition(".")[0] in ("av", "pyvips"):
        return True
    if raised_in in ("bot", "numpy") or isinstance(error, PermissionError | RecursionError):
        return False
    if raised_in == "PIL" and isinstance(error, _PILLOWS_REJECTIONS):
        return True
    return isinstance(error, _REJECTIONS)
