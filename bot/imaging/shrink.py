"""Shrinking one frame, without a second full-size copy of it."""

import io
import math
import zlib

import numpy as np
from PIL import Image

type Size = tuple[int, int]
type Extent = tuple[float, float]  # a width and a height that need not end on a whole pixel

SHORTER_SIDE = 256
MAX_STILL_PIXELS = 4_000_000  # only a very long strip gets here
MAX_PNG_BYTES = 4 << 20
MAX_SIDE = 65_500  # a JPEG's; resizing takes memory for each pixel of a side
_PIXELS_THAT_FIT_ANY_PNG = 800_000  # even as uncompressed RGBA, one pixel wide
_PIXELS_PER_BAND = 250_000  # few enough to stay in the processor's cache
_HEADROOM = 1.7  # how much larger than the target the cheap steps leave a frame, for Lanczos to finish


def target_size(size: Size, max_pixels: int = MAX_STILL_PIXELS) -> Size:
    """The size with its shorter side at 256 pixels, and never larger than it was."""
    width, height = size
    scale = min(1, SHORTER_SIDE / min(size), math.sqrt(max_pixels / (width * height)), MAX_SIDE / max(size))
    small_width = max(1, round(width * scale))
    small_height = max(1, round(height * scale))
    return min(small_width, max_pixels), min(small_height, max_pixels)


def draft(image: Image.Image, size: Size, headroom: float = _HEADROOM) -> Extent:
    """Have a JPEG decode at a fraction of its size. Returns the exact extent of the picture in the result."""
    width, height = size
    drafted = image.draft(None, (math.ceil(width * headroom), math.ceil(height * headroom)))
    if drafted is None:
        return image.size
    _, (_, _, right, bottom) = drafted
    return right, bottom


def reduction(scale: float) -> int:
    """The whole factor to average by first, when shrinking by `scale`."""
    return max(1, int(scale / _HEADROOM))


def shrink(image: Image.Image, size: Size, extent: Extent | None = None) -> Image.Image:
    """The top left `extent` of a loaded image of any mode, as RGB or RGBA of `size`."""
    width, height = extent or image.size
    factor = reduction(min(width / size[0], height / size[1]))
    if image.mode not in ("RGB", "L") or image.has_transparency_data:
        image = _reduce_in_bands(image, factor)
    elif factor > 1:
        image = image.reduce(factor)
    return plain(image.resize(size, Image.Resampling.LANCZOS, (0, 0, width / factor, height / factor)))


def plain(small: Image.Image) -> Image.Image:
    """A small image as a frame: RGB unless something is transparent, and without metadata."""
    if small.mode == "RGBa":
        small = small.convert("RGBA")
    is_opaque_rgba = small.mode == "RGBA" and small.getchannel("A").getextrema() == (255, 255)
    if small.mode == "L" or is_opaque_rgba:
        small = small.convert("RGB")
    small.info = {}
    return small


def as_png(frame: Image.Image) -> bytes:
    """`frame` as the search engines take it."""
    out = io.BytesIO()
    frame.save(out, "PNG", compress_level=1, compress_type=zlib.Z_RLE)
    if out.tell() > MAX_PNG_BYTES:
        smaller = shrink(frame, target_size(frame.size, _PIXELS_THAT_FIT_ANY_PNG))
        return as_png(smaller)
    return out.getvalue()


def _reduce_in_bands(image: Image.Image, factor: int) -> Image.Image:
    # Premultiplied alpha keeps the colour under transparent pixels from bleeding into the edges.
    mode = "RGBa" if image.has_transparency_data else "RGB"
    reduced = Image.new(mode, (math.ceil(image.width / factor), math.ceil(image.height / factor)))
    band_rows = max(1, _PIXELS_PER_BAND // (image.width * factor)) * factor
    white = _white_level(image)
    for top in range(0, image.height, band_rows):
        band = image.crop((0, top, image.width, min(top + band_rows, image.height)))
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
    if image.mode not in ("I", "F"):
        return None
    # These two modes do not say what their range is, so the brightest pixel has to.
    peak = image.getextrema()[1]
    for level in (1, 255, 65535):
        if isinstance(peak, int | float) and peak <= level:
            return level
    return 2**31 - 1


def _to_8_bits(band: Image.Image, white: int) -> Image.Image:
    values = np.asarray(band)
    brightness = np.nan_to_num(values / white).clip(0, 1)
    grey = Image.fromarray((brightness * 255).round().astype(np.uint8))
    transparent_level = band.info.get("transparency")
    if transparent_level is not None:
        alpha = np.where(values == transparent_level, 0, 255).astype(np.uint8)
        grey.putalpha(Image.fromarray(alpha))
    return grey
