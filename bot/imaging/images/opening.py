"""Opening and loading an image with Pillow, and its quirks."""

import functools
import struct
import warnings
from contextlib import suppress

# The plugins are named here, or Pillow would load every decoder that it has in order to find them.
from PIL import ExifTags, Image, ImageFile, PngImagePlugin, TiffImagePlugin, WebPImagePlugin  # noqa: F401

from bot.imaging.content import Content, as_file
from bot.imaging.images import jpeg, png
from bot.imaging.picture import MAX_PIXELS, TooManyPixels

# Pillow has one limit for all formats, so it gets the highest of ours. It raises at twice that, and only warns below.
Image.MAX_IMAGE_PIXELS = jpeg.LARGEST_SENSOR_PIXELS // 2
warnings.filterwarnings("ignore", module=r"PIL\.")

# This limit also holds for a PNG's colour profile, and those made of lookup tables take several megabytes.
PngImagePlugin.MAX_TEXT_CHUNK = 16 << 20

FORMATS_SHOWN_WHEN_CUT = ("JPEG", "PNG", "GIF")

_TURNS_BY_ORIENTATION = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


def open_image(data: Content, formats: tuple[str, ...]) -> ImageFile.ImageFile:
    """Read an image's header with the plugins for `formats`, and with no other."""
    if "JPEG" in formats:
        return jpeg.open_jpeg(data)
    if "AVIF" in formats:
        _load_heif_and_avif()
    image = Image.open(as_file(data), formats=formats)
    require_within_limit(image)
    if image.format == "PNG" and image.mode == "L":
        _scale_transparent_level(image, png.bit_depth(data))
    return image


def require_within_limit(image: Image.Image) -> None:
    """Refuse an image that is too large to decode at its full size, as every format but JPEG is."""
    if image.width * image.height > MAX_PIXELS:
        raise TooManyPixels


def load(image: ImageFile.ImageFile) -> bool:
    """Decode, and tell whether the file ended properly. If not, the rows that arrived stay in `image`."""
    if image.format in FORMATS_SHOWN_WHEN_CUT:
        # Pillow throws a cut file's rows away, unless the room for them was there before it began.
        ImageFile.ImageFile.load_prepare(image)
    try:
        image.load()
    except OSError as error:
        # libjpeg hands over every row before it objects to what follows them, such as the clip in a Samsung panorama.
        if not is_cut(error) and image.format != "JPEG":
            raise
        image.tile = []
        if image.format == "GIF":
            image.load_end()  # which lays the part of a frame that arrived over the frames before it
        return False
    return True


def is_cut(error: Exception) -> bool:
    """Whether Pillow raised this because the file ends early."""
    return "truncated" in str(error).lower()


def upright(small: Image.Image, original: Image.Image) -> Image.Image:
    """`small`, turned as the EXIF data of `original` say."""
    # Broken metadata does not spoil a picture.
    with suppress(SyntaxError, ValueError, OSError, TypeError, struct.error):
        exif = Image.Exif()  # `getexif` would also heed an orientation that is left in XMP, which browsers ignore
        exif.load(original.info.get("exif", b""))
        turn = _TURNS_BY_ORIENTATION.get(exif.get(ExifTags.Base.Orientation, 1))
        if turn is not None:
            return small.transpose(turn)
    return small


@functools.cache
def _load_heif_and_avif() -> None:
    """Register the two plugins, whose libraries are large, when the first such file arrives."""
    import pillow_heif
    from PIL import AvifImagePlugin

    AvifImagePlugin.DEFAULT_MAX_THREADS = 1
    # An embedded thumbnail could show another picture than the file does.
    pillow_heif.register_heif_opener(thumbnails=False, depth_images=False, aux_images=False, decode_threads=1)


def _scale_transparent_level(image: Image.Image, bits: int) -> None:
    """Pillow scales 2-bit and 4-bit grey up to 8 bits, but not the level that stands for transparent."""
    level = image.info.get("transparency")
    if level is not None and level < 2**bits:
        image.info["transparency"] = level * 255 // (2**bits - 1)
