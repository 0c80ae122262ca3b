"""A shortcut for large PNG and WebP stills: libvips shrinks them as they decode, and never holds them whole."""

import logging
import math

import pyvips
from PIL import Image

from bot.imaging.shrink import plain, target_size

# From how many pixels. It is the faster for PNG. For WebP it is a little coarser, and worth that only for the memory.
LARGE = {"PNG": 1_000_000, "WEBP": 16_000_000}

pyvips.cache_set_max(0)
pyvips.concurrency_set(1)  # the pool already has a thread a core
logging.getLogger("pyvips").setLevel(logging.ERROR)


def streamed(data: bytes, header: Image.Image) -> Image.Image | None:
    """The shrunk picture, or `None` for anything unusual or faulty, which is then Pillow's to decode or explain."""
    usual = header.mode in ("RGB", "RGBA") and "transparency" not in header.info
    if not usual or header.width * header.height < LARGE.get(header.format or "", math.inf):
        return None
    width, height = size = target_size(header.size)
    try:
        small = pyvips.Image.thumbnail_buffer(
            data, width, height=height, size="force", no_rotate=True, option_string="fail_on=error", fail_on="error"
        )
        if (small.width, small.height, small.format, small.bands) != (*size, "uchar", len(header.mode)):
            return None
        return plain(Image.frombytes(header.mode, size, small.write_to_memory()))
    except pyvips.Error:
        return None
