"""Opening and loading an image with Pillow, and its quirks."""

import functools
import warnings
from contextlib import suppress

# Named here, or Pillow would load every decoder that it has in order to find them.
from PIL import ExifTags, Image, ImageFile, TiffImagePlugin, WebPImagePlugin  # noqa: F401

from bot.imaging import jpeg
from bot.imaging.content import Content, as_file
from bot.imaging.picture import MAX_PIXELS

# Pillow raises at twice its limit, also when a later GIF frame enlarges the canvas. It only warns below that.
Image.MAX_IMAGE_PIXELS = MAX_PIXELS // 2
warnings.filterwarnings("ignore", module=r"PIL\.")

_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


def opened(data: Content, formats: tuple[str, ...]) -> ImageFile.ImageFile:
    if "JPEG" in formats:
        return jpeg.opened(data)
    if "AVIF" in formats:
        _load_heif_and_avif()
    image = Image.open(as_file(data), formats=formats)
    if image.format == "PNG" and image.mode == "L":
        _scale_transparent_level(image, bits=data[24:25][0])
    return image


def load(image: ImageFile.ImageFile) -> bool:
    """Decode, and tell whether the file was whole. What arrived of a cut file stays in `image`."""
    try:
        image.load()
    except OSError as error:
        if not is_cut(error):
            raise
        image.tile = []
        return False
    return True


def is_cut(error: Exception) -> bool:
    return "truncated" in str(error).lower()


def upright(small: Image.Image, original: Image.Image) -> Image.Image:
    """Turned as EXIF says. Not by `getexif`, which also heeds an orientation left in XMP, as browsers do not."""
    with suppress(SyntaxError, ValueError, OSError, TypeError):  # broken metadata does not spoil a picture
        exif = Image.Exif()
        exif.load(original.info.get("exif", b""))
        if (turn := _UPRIGHT.get(exif.get(ExifTags.Base.Orientation, 1))) is not None:
            return small.transpose(turn)
    return small


@functools.cache
def _load_heif_and_avif() -> None:
    """Late, so that only the worker process loads them. An embedded thumbnail could show another picture."""
    import pillow_heif
    from PIL import AvifImagePlugin

    AvifImagePlugin.DEFAULT_MAX_THREADS = 1
    pillow_heif.register_heif_opener(thumbnails=False, depth_images=False, aux_images=False, decode_threads=1)


def _scale_transparent_level(image: Image.Image, bits: int) -> None:
    """Pillow scales 2-bit and 4-bit grey up to 8 bits, but not the level that stands for transparent."""
    if (level := image.info.get("transparency")) is not None and level < 2**bits:
        image.info["transparency"] = level * 255 // (2**bits - 1)
