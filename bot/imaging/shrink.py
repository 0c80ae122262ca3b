"""Shrinking one frame, without a second full-size copy of it."""

import io
import math
import zlib

import numpy as np
from PIL import Image

SHORTER_SIDE = 256
MAX_STILL_PIXELS = 4_000_000  # only a very long strip gets here
_LONGEST_SIDE = 65_500  # a JPEG's, and resizing takes memory for each pixel of a side
MAX_PNG_BYTES = 4 << 20
_ALWAYS_FITS_PIXELS = 800_000  # even as uncompressed RGBA, one pixel wide
_BAND_PIXELS = 250_000  # small enough to stay in the processor's cache
_HEADROOM = 1.7  # how much larger than the target the cheap steps leave a frame, for Lanczos to finish


def target_size(size: tuple[int, int], max_pixels: int = MAX_STILL_PIXELS) -> tuple[int, int]:
    """The shorter side at 256 pixels, and never larger than it was."""
    width, height = size
    scale = min(1, SHORTER_SIDE / min(size), math.sqrt(max_pixels / (width * height)), _LONGEST_SIDE / max(size))
    return min(max(1, round(width * scale)), max_pixels), min(max(1, round(height * scale)), max_pixels)


def draft(image: Image.Image, size: tuple[int, int], headroom: float = _HEADROOM) -> tuple[float, float]:
    """Have a JPEG decode at a fraction of its size. Returns the exact extent of the picture in the result."""
    drafted = image.draft(None, (math.ceil(size[0] * headroom), math.ceil(size[1] * headroom)))
    return (drafted[1][2], drafted[1][3]) if drafted else image.size


def reduction(scale: float) -> int:
    """The whole factor to average by first, when shrinking by `scale`."""
    return max(1, int(scale / _HEADROOM))


def shrink(image: Image.Image, size: tuple[int, int], extent: tuple[float, float] | None = None) -> Image.Image:
    """The top left `extent` of a loaded image of any mode, as RGB or RGBA of `size`."""
    width, height = extent or image.size
    factor = reduction(min(width / size[0], height / size[1]))
    if image.mode in ("RGB", "L") and not image.has_transparency_data:
        reduced = image.reduce(factor) if factor > 1 else image
    else:
        reduced = _reduce_in_bands(image, factor)
    small = reduced.resize(size, Image.Resampling.LANCZOS, (0, 0, width / factor, height / factor))
    return plain(small.convert("RGBA") if small.mode == "RGBa" else small)


def plain(small: Image.Image) -> Image.Image:
    """RGB unless something is transparent, and without metadata."""
    if small.mode == "L" or (small.mode == "RGBA" and small.getchannel("A").getextrema() == (255, 255)):
        small = small.convert("RGB")
    small.info = {}
    return small


def as_png(frame: Image.Image) -> bytes:
    """`frame` as the search engines take it."""
    out = io.BytesIO()
    frame.save(out, "PNG", compress_level=1, compress_type=zlib.Z_RLE)
    if out.tell() > MAX_PNG_BYTES:
        return as_png(shrink(frame, target_size(frame.size, _ALWAYS_FITS_PIXELS)))
    return out.getvalue()


def _reduce_in_bands(image: Image.Image, factor: int) -> Image.Image:
    # Premultiplied, so that the colour under transparent pixels does not bleed into the edges.
    mode = "RGBa" if image.has_transparency_data else "RGB"
    reduced = Image.new(mode, (math.ceil(image.width / factor), math.ceil(image.height / factor)))
    rows = max(1, _BAND_PIXELS // (image.width * factor)) * factor
    white = _white_level(image)
    for top in range(0, image.height, rows):
        band = image.crop((0, top, image.width, min(top + rows, image.height)))
        if white:
            band = _to_8_bits(band, white)
        if mode == "RGBa" and band.mode != "RGBA":
            band = band.convert("RGBA")
        reduced.paste(band.convert(mode).reduce(factor), (0, top // factor))
    return reduced


def _white_level(image: Image.Image) -> int | None:
    """The value of white in a grey image of more than 8 bits. Pillow would clip these, not scale them."""
    if image.mode.startswith("I;16"):
        return 65535
    if image.mode in ("I", "F"):  # these do not say what their range is
        peak = image.getextrema()[1]
        return next((level for level in (1, 255, 65535) if isinstance(peak, int | float) and peak <= level), 2**31 - 1)
    return None


def _to_8_bits(band: Image.Image, white: int) -> Image.Image:
    values = np.asarray(band)
    grey = Image.fromarray((np.nan_to_num(values / white).clip(0, 1) * 255).round().astype(np.uint8))
    if (clear := band.info.get("transparency")) is not None:
        grey.putalpha(Image.fromarray(np.where(values == clear, 0, 255).astype(np.uint8)))
    return grey
