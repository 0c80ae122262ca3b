"""Large PNG and WebP stills: libvips shrinks them as they decode, and never holds them whole."""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyvips
from PIL import Image

from bot.imaging import png
from bot.imaging.content import Content, as_file
from bot.imaging.shrink import plain, target_size

# From how many pixels. It is the faster for PNG. For WebP it is a little coarser, and worth that only for the memory.
LARGE = {"PNG": 1_000_000, "WEBP": 16_000_000}
LARGE_INTERLACED = 10_000_000
_ROWS_HELD = 600  # measured

pyvips.cache_set_max(0)
pyvips.concurrency_set(1)  # the pool already has a thread a core
logging.getLogger("pyvips").setLevel(logging.ERROR)


def streams(header: Image.Image) -> bool:
    least = LARGE_INTERLACED if header.info.get("interlace") else LARGE.get(header.format or "", math.inf)
    return header.width * header.height >= least


def memory(header: Image.Image) -> int:
    """About how many bytes streaming takes. A lossless WebP is held whole all the same."""
    rows = header.height if header.format == "WEBP" else min(header.height, _ROWS_HELD)
    return 4 * header.width * rows + 16 * math.prod(target_size(header.size))


def streamed(data: Content, header: Image.Image, size: tuple[int, int] | None = None) -> Image.Image | None:
    """The shrunk picture, or `None` for one that is not large, or is too faulty to show anything."""
    if not streams(header):
        return None
    size = size or target_size(header.size)
    with suppress(pyvips.Error):
        if header.format == "WEBP":  # which shrinks as it loads
            return _as_image(
                pyvips.Image.thumbnail_buffer(
                    data[:], size[0], height=size[1], size="force", no_rotate=True, option_string="fail_on=error"
                )
            )
        if not header.info.get("interlace"):
            return _shrunk(_source(data), size)
    return _pass_by_pass(data, header, size) if header.format == "PNG" else None


def _pass_by_pass(data: Content, header: Image.Image, size: tuple[int, int]) -> Image.Image | None:
    """Each pass samples the whole picture, so together they give its average. One alone could show another."""
    blend, pixels = None, 0
    with suppress(pyvips.Error):
        for width, height, file in png.passes(data):
            if not header.info.get("interlace"):
                return _shrunk(_piped(file), (size[0], max(1, round(size[1] * height / header.height))))
            small = _shrunk(_piped(file), size).convert("RGBA").convert("RGBa")
            pixels += width * height
            blend = Image.blend(blend or small, small, width * height / pixels)
    return blend and plain(blend.convert("RGBA"))


def _shrunk(source: pyvips.Source, size: tuple[int, int]) -> Image.Image:
    image = pyvips.Image.pngload_source(source, access="sequential", fail_on="error")
    if image.format != "uchar":
        image = image.cast("uchar", shift=True).copy(interpretation="srgb" if image.bands > 2 else "b-w")
    return _as_image(image.thumbnail_image(size[0], height=size[1], size="force", no_rotate=True, fail_on="error"))


def _as_image(small: pyvips.Image) -> Image.Image:
    pixels = np.frombuffer(small.write_to_memory(), np.uint8).reshape(small.height, small.width, small.bands)
    image = Image.fromarray(pixels[..., 0] if small.bands == 1 else pixels)
    return plain(image.convert("RGBA") if image.mode == "LA" else image)


def _source(data: Content) -> pyvips.Source:
    if isinstance(data, bytes):
        return pyvips.Source.new_from_memory(data)
    source, file = pyvips.SourceCustom(), as_file(data)
    source.on_read(file.read)
    source.on_seek(file.seek)
    return source


def _piped(pieces: Iterator[bytes]) -> pyvips.Source:
    source, rest = pyvips.SourceCustom(), memoryview(b"")

    def read(count: int) -> memoryview:
        nonlocal rest
        rest = rest or memoryview(next(pieces, b""))
        piece, rest = rest[:count], rest[count:]
        return piece

    source.on_read(read)
    return source
