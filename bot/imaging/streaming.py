"""Large PNG and WebP stills, which are shrunk as they decode and never held whole."""

import functools
import logging
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from PIL import Image

from bot.imaging import png
from bot.imaging.content import Content
from bot.imaging.shrink import plain, reduction, target_size

Size = tuple[int, int]

# From how many pixels. It is the faster for PNG. For WebP it is a little coarser, and worth that only for the memory.
LARGE = {"PNG": 1_000_000, "WEBP": 16_000_000}
LARGE_INTERLACED = 10_000_000
_ROWS_IN_LIBVIPS = 1100  # its cache of lines, which cannot be set
_WIDEST_IN_LIBVIPS = 8192
_BAND_PIXELS = 250_000
_BAND_COPIES = 8


def streams(header: Image.Image) -> bool:
    least = LARGE_INTERLACED if header.info.get("interlace") else LARGE.get(header.format or "", math.inf)
    return header.width * header.height >= least


def memory(header: Image.Image) -> int:
    """About how many bytes streaming takes. A lossless WebP is held whole all the same."""
    size = target_size(header.size)
    if header.format == "WEBP":
        rows = header.height
    elif header.width <= _WIDEST_IN_LIBVIPS:
        rows = min(header.height, _ROWS_IN_LIBVIPS)
    else:
        rows = _BAND_COPIES * _band_rows(header.width, reduction(header.height / size[1]))
    return 4 * header.width * rows + 24 * math.prod(size)


def streamed(data: Content, header: Image.Image, size: Size | None = None) -> Image.Image | None:
    """The shrunk picture, or `None` for one that is not large, or is too faulty to show anything."""
    if not streams(header):
        return None
    size, small = size or target_size(header.size), None
    with suppress(_libvips().Error):
        if header.format == "WEBP":
            small = _webp(data, size)
        elif isinstance(data, bytes) and header.width <= _WIDEST_IN_LIBVIPS and not header.info.get("interlace"):
            small = _usual_png(data, size)
    if not small and header.format == "PNG":
        small = _any_png(data, header, size)
    return small and plain(small.convert("RGBA") if small.mode == "RGBa" else small)


@functools.cache
def _libvips() -> Any:
    """Late, so that a worker process that only sees videos never loads it."""
    import pyvips

    pyvips.cache_set_max(0)
    pyvips.concurrency_set(1)  # the pool already has a thread a core
    logging.getLogger("pyvips").setLevel(logging.ERROR)
    return pyvips


def _webp(data: Content, size: Size) -> Image.Image:
    small = _libvips().Image.thumbnail_buffer(
        data[:], size[0], height=size[1], size="force", no_rotate=True, option_string="fail_on=error", fail_on="error"
    )
    return Image.frombytes(png.MODES[small.bands], (small.width, small.height), small.write_to_memory())


def _usual_png(data: bytes, size: Size) -> Image.Image | None:
    """By libvips, which inflates faster. Not by its `thumbnail`, which premultiplies in floats."""
    pyvips = _libvips()
    source = pyvips.Source.new_from_memory(data)
    image = pyvips.Image.pngload_source(source, access="sequential", fail_on="error").cast("uchar", shift=True)
    factors, extent = _reduction((image.width, image.height), size)
    see_through, mode = image.bands in (2, 4), png.MODES[image.bands]
    if not see_through:
        image, factors = image.shrink(*factors, ceil=True), (1, 1)

    def bands() -> Iterator[Image.Image]:
        rows, region = _band_rows(image.width, factors[1]), pyvips.Region.new(image)
        for top in range(0, image.height, rows):
            shape = image.width, min(rows, image.height - top)
            pixels = region.fetch(0, top, *shape)
            # Many files have an alpha channel and no use for it. Opaque pixels are premultiplied as they are.
            if mode == "RGBA" and np.frombuffer(pixels, "<u4").min() >> 24 == 255:
                yield Image.frombytes("RGBa", shape, pixels)
            else:
                yield Image.frombuffer(mode, shape, pixels, "raw", mode, 0, 1)

    return _shrunk(bands(), factors, extent, size, see_through=see_through)


def _any_png(data: Content, header: Image.Image, size: Size) -> Image.Image | None:
    """Each pass of an interlaced one samples the whole picture. They are averaged, as one alone could show another."""
    reader, blend, pixels = png.Bands(data), None, 0
    for shape in reader.passes:
        factors, extent = _reduction(shape, size)
        bands = reader.read(shape, _band_rows(shape[0], factors[1]))
        small = _shrunk(bands, factors, extent, size, see_through=header.has_transparency_data)
        if not small or small.size != size:  # the file is cut here
            return blend or small
        pixels += math.prod(shape)
        blend = Image.blend(blend or small, small, math.prod(shape) / pixels)
    return blend


def _shrunk(
    bands: Iterable[Image.Image], factors: Size, extent: tuple[float, float], size: Size, *, see_through: bool
) -> Image.Image | None:
    """As RGB or premultiplied. If the bands end early, the result is that much shorter."""
    narrow, top = Image.new("RGBa" if see_through else "RGB", (size[0], math.ceil(extent[1]))), 0
    for band in bands:
        reduced = _in_mode(band, narrow.mode).reduce(factors)
        box = (0, 0, extent[0], reduced.height)
        narrow.paste(reduced.resize((size[0], reduced.height), Image.Resampling.LANCZOS, box), (0, top))
        top += reduced.height
    if not (rows := min(top, extent[1])):
        return None
    arrived = size[0], max(1, round(size[1] * rows / extent[1]))
    return narrow.resize(arrived, Image.Resampling.LANCZOS, (0, 0, size[0], rows))


def _in_mode(band: Image.Image, mode: str) -> Image.Image:
    if band.mode == mode:
        return band
    return (band.convert("RGBA") if mode == "RGBa" and band.mode != "RGBA" else band).convert(mode)


def _reduction(shape: Size, size: Size) -> tuple[Size, tuple[float, float]]:
    """The factors to average by, and the exact extent of the picture after that."""
    across, down = reduction(shape[0] / size[0]), reduction(shape[1] / size[1])
    return (across, down), (shape[0] / across, shape[1] / down)


def _band_rows(width: int, factor: int) -> int:
    return max(1, _BAND_PIXELS // (width * factor)) * factor
