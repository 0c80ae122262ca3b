"""Large PNG and WebP stills, which are shrunk as they decode and never held whole."""

import functools
import itertools
import logging
import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import Any

from PIL import Image

from bot.imaging.content import Content
from bot.imaging.images import png
from bot.imaging.shrink import Extent, Size, plain, reduction, target_size

# Streaming is the faster way for PNG. For WebP it is a little coarser, and worth that only for the memory.
MIN_PIXELS = {"PNG": 1_000_000, "WEBP": 16_000_000}
MIN_INTERLACED_PIXELS = 10_000_000
_ROWS_CACHED_BY_LIBVIPS = 1100  # which cannot be set
_MAX_WIDTH_FOR_LIBVIPS = 8192
_PIXELS_PER_BAND = 125_000  # twice as many would save a twentieth of the time, and take half as much memory again
_COPIES_PER_BAND = 8
_BANDS_PER_RESIZE = 8


def should_stream(header: Image.Image) -> bool:
    """Whether an image is of a kind that can be streamed, and large enough to gain by it."""
    pixels = header.width * header.height
    if header.info.get("interlace"):
        return pixels >= MIN_INTERLACED_PIXELS
    return pixels >= MIN_PIXELS.get(header.format or "", math.inf)


def memory(header: Image.Image) -> int:
    """About how many bytes streaming takes."""
    size = target_size(header.size)
    if header.format == "WEBP":
        rows = header.height  # a lossless one is held whole all the same
    elif header.width <= _MAX_WIDTH_FOR_LIBVIPS:
        rows = min(header.height, _ROWS_CACHED_BY_LIBVIPS)
    else:
        rows = _COPIES_PER_BAND * _rows_per_band(header.width, reduction(header.height / size[1]))
    return 4 * header.width * rows + 24 * math.prod(size)


def streamed(data: Content, header: Image.Image, size: Size | None = None) -> Image.Image | None:
    """The shrunk picture, or `None` for one that is not large, or is too faulty to show anything."""
    if not should_stream(header):
        return None
    size = size or target_size(header.size)
    small = _by_libvips(data, header, size)
    if small is None and header.format == "PNG":
        small = _any_png(data, header, size)
    if small is None:
        return None
    return plain(small)


def _by_libvips(data: Content, header: Image.Image, size: Size) -> Image.Image | None:
    is_usual_png = header.width <= _MAX_WIDTH_FOR_LIBVIPS and not header.info.get("interlace")
    if header.format == "WEBP":
        with suppress(_libvips().Error):
            return _webp(data, size)
    elif is_usual_png and isinstance(data, bytes):
        with suppress(_libvips().Error):
            return _usual_png(data, size)
    return None


@functools.cache
def _libvips() -> Any:
    """The library, which is loaded when the first large picture arrives."""
    import pyvips

    pyvips.cache_set_max(0)
    pyvips.concurrency_set(1)  # there is a worker process for each core already
    logging.getLogger("pyvips").setLevel(logging.ERROR)
    return pyvips


def _webp(data: Content, size: Size) -> Image.Image:
    width, height = size
    small = _libvips().Image.thumbnail_buffer(
        data[:], width, height=height, size="force", no_rotate=True, option_string="fail_on=error", fail_on="error"
    )
    return Image.frombytes(png.MODES_BY_CHANNELS[small.bands], (small.width, small.height), small.write_to_memory())


def _usual_png(data: bytes, size: Size) -> Image.Image | None:
    """Decode by libvips, which inflates faster than Pillow. Its `thumbnail` is slow: it premultiplies in floats."""
    pyvips = _libvips()
    source = pyvips.Source.new_from_memory(data)
    image = pyvips.Image.pngload_source(source, access="sequential", fail_on="error").cast("uchar", shift=True)
    (across, down), extent = _reduction((image.width, image.height), size)
    bands = _narrowed_bands(image, across, _rows_per_band(image.width, down))
    return _shrunk(bands, (1, down), extent, size, has_alpha=image.hasalpha())


def _narrowed_bands(image: Any, factor: int, band_rows: int) -> Iterator[Image.Image]:
    """Bands that are averaged across by `factor`. To shrink downwards too, libvips would cache as many rows again."""
    narrowed = image.shrinkh(factor, ceil=True)
    read_narrowed = _band_reader(narrowed)
    read_whole = _band_reader(image)
    for top in range(0, image.height, band_rows):
        rows = min(band_rows, image.height - top)
        band = read_narrowed(top, rows)
        # libvips does not premultiply. That matters only where something is transparent, and in many files nothing is.
        if band.has_transparency_data and not _is_opaque(band):
            band = _in_mode(read_whole(top, rows), "RGBa").reduce((factor, 1))
        yield band


def _band_reader(image: Any) -> Callable[[int, int], Image.Image]:
    """A function that reads some rows of a libvips image, given the first and how many."""
    region = _libvips().Region.new(image)
    mode = png.MODES_BY_CHANNELS[image.bands]
    width = image.width

    def read(top: int, rows: int) -> Image.Image:
        return Image.frombuffer(mode, (width, rows), region.fetch(0, top, width, rows), "raw", mode, 0, 1)

    return read


def _is_opaque(band: Image.Image) -> bool:
    return band.getchannel("A").getextrema() == (255, 255)


def _any_png(data: Content, header: Image.Image, size: Size) -> Image.Image | None:
    """Decode in bands. The passes of an interlaced file are averaged, since one alone could show another picture."""
    reader = png.BandReader(data)
    average = None
    pixels_so_far = 0
    for pass_size in reader.passes:
        factors, extent = _reduction(pass_size, size)
        bands = reader.read(pass_size, _rows_per_band(pass_size[0], factors[1]))
        small = _shrunk(bands, factors, extent, size, has_alpha=header.has_transparency_data)
        if small is None or small.size != size:  # the file is cut here
            return average or small
        pass_pixels = math.prod(pass_size)
        pixels_so_far += pass_pixels
        average = Image.blend(average or small, small, pass_pixels / pixels_so_far)
    return average


def _shrunk(
    bands: Iterable[Image.Image], factors: Size, extent: Extent, size: Size, *, has_alpha: bool
) -> Image.Image | None:
    """The bands as one small image, RGB or premultiplied. If they end early, it is that much shorter."""
    width, height = size
    reduced_width, reduced_height = extent
    narrow = Image.new("RGBa" if has_alpha else "RGB", (width, math.ceil(reduced_height)))
    top = 0
    for reduced in _stacked(_in_mode(band, narrow.mode).reduce(factors) for band in bands):
        box = (0, 0, reduced_width, reduced.height)
        narrow.paste(reduced.resize((width, reduced.height), Image.Resampling.LANCZOS, box), (0, top))
        top += reduced.height
    rows = min(top, reduced_height)
    if not rows:
        return None
    arrived_height = max(1, round(height * rows / reduced_height))
    return narrow.resize((width, arrived_height), Image.Resampling.LANCZOS, (0, 0, width, rows))


def _stacked(bands: Iterable[Image.Image]) -> Iterator[Image.Image]:
    """The bands joined into taller ones. Resizing works its filter out anew for each, which outweighs a few rows."""
    for group in itertools.batched(bands, _BANDS_PER_RESIZE, strict=False):
        stack = Image.new(group[0].mode, (group[0].width, sum(band.height for band in group)))
        top = 0
        for band in group:
            stack.paste(band, (0, top))
            top += band.height
        yield stack


def _in_mode(band: Image.Image, mode: str) -> Image.Image:
    if band.mode == mode:
        return band
    if mode == "RGBa" and band.mode != "RGBA":
        band = band.convert("RGBA")
    return band.convert(mode)


def _reduction(full_size: Size, size: Size) -> tuple[Size, Extent]:
    """The factors to average by, and the exact extent of the picture after that."""
    width, height = full_size
    across = reduction(width / size[0])
    down = reduction(height / size[1])
    return (across, down), (width / across, height / down)


def _rows_per_band(width: int, factor: int) -> int:
    return max(1, _PIXELS_PER_BAND // (width * factor)) * factor
