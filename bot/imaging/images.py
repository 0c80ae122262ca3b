"""Decoding still and animated images with Pillow."""

import io
import itertools
import warnings
from collections.abc import Iterator
from contextlib import suppress

import pillow_heif
from PIL import ExifTags, Image, ImageFile

from bot.imaging import sampling
from bot.imaging.picture import MAX_PIXELS, Damaged, TooManyFrames, TooManyPixels
from bot.imaging.shrink import draft, shrink, target_size
from bot.imaging.streaming import streamed

pillow_heif.register_heif_opener(thumbnails=False, depth_images=False, aux_images=False)
# Pillow raises at twice its limit, also when a later GIF frame enlarges the canvas. It only warns below that.
Image.MAX_IMAGE_PIXELS = MAX_PIXELS // 2
warnings.filterwarnings("ignore", module=r"PIL\.")


MAX_FRAMES = 10_000
_ANIMATED = ("GIF", "PNG", "WEBP", "AVIF")  # the further images in a TIFF, MPO or HEIC are not shown
# A JPEG is counted at the size that it decodes at, but a progressive one keeps every coefficient at full size.
_BYTES_A_PIXEL = {"JPEG": 6, "MPO": 6, "WEBP": 16, "AVIF": 12, "HEIF": 12, "TIFF": 8}
_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}


class ImageSource:
    """An image whose header has been read."""

    def __init__(self, data: bytes, formats: tuple[str, ...]) -> None:
        self._data, self._formats = data, formats
        image = self._open(data)
        self._count = _count_frames(image) if image.format in _ANIMATED else 1
        pixels = image.width * image.height
        if self._count * pixels > sampling.MAX_DECODED_PIXELS:
            raise TooManyPixels("That animation, over all its frames,", sampling.MAX_DECODED_PIXELS)
        if image.format in ("JPEG", "MPO") and not image.info.get("progressive"):
            draft(image, target_size(image.size))
        per_pixel = 16 if self._count > 1 else _BYTES_A_PIXEL.get(image.format or "", 4)
        self.memory = image.width * image.height * per_pixel

    def frames(self) -> tuple[Image.Image, ...]:
        if self._count > 1:
            return sampling.distinct(self._animation())
        return (self._still(self._data),)

    def _open(self, data: bytes) -> ImageFile.ImageFile:
        image = Image.open(io.BytesIO(data), formats=self._formats)
        if image.format in ("JPEG", "MPO"):
            image.decodermaxblock = len(data)  # in one call, instead of waiting for the GIL after every 64 KiB
        elif image.format == "PNG" and image.mode == "L":
            _scale_transparent_level(image, bits=data[24])
        return image

    def _still(self, data: bytes) -> Image.Image:
        image = self._open(data)
        stated = image.size
        if small := streamed(data, image):
            return _upright(small, image)
        width, height = draft(image, target_size(stated))
        opened = image.size
        if _load(image):
            if image.size != opened:  # the TIFF reader turns a picture upright as it loads
                return shrink(image, target_size(image.size))
            return _upright(shrink(image, target_size(stated), (width, height)), image)
        if image.info.get("progressive") and data is self._data:
            return self._still(data + b"\xff\xd9")  # closed off, it decodes at the quality that arrived
        rows = min(height, _rows_that_arrived(image))
        arrived = (stated[0], max(1, round(stated[1] * rows / height)))
        return _upright(shrink(image, target_size(arrived), (width, rows)), image)

    def _animation(self) -> Iterator[Image.Image]:
        image = self._open(self._data)
        wanted = set(sampling.positions(self._count))
        for position in range(self._count):
            try:
                image.seek(position)
                whole = _load(image)
            except (EOFError, OSError, SyntaxError) as error:
                if position == 0 or not (isinstance(error, EOFError) or _is_cut(error)):
                    raise
                whole = False
            if position in wanted or not whole:
                image.tile = []
                yield _upright(shrink(image, target_size(image.size, sampling.MAX_FRAME_PIXELS)), image)
            if not whole:
                return


def _count_frames(image: Image.Image) -> int:
    if image.format == "GIF":
        count = 1
        with suppress(EOFError, IndexError, ValueError, OSError):
            # Unlike `n_frames`, this keeps its count when the file is cut, and it decodes nothing.
            for count in itertools.count(1):
                if count > MAX_FRAMES:
                    break
                image._seek(count, update_image=False)  # type: ignore[attr-defined]
    else:
        count = getattr(image, "n_frames", 1)
    if count > MAX_FRAMES:
        raise TooManyFrames(MAX_FRAMES)
    return count


def _scale_transparent_level(image: Image.Image, bits: int) -> None:
    """Pillow scales 2-bit and 4-bit grey up to 8 bits, but not the level that stands for transparent."""
    if (level := image.info.get("transparency")) is not None and level < 2**bits:
        image.info["transparency"] = level * 255 // (2**bits - 1)


def _load(image: ImageFile.ImageFile) -> bool:
    """Decode, and tell whether the file was whole. What arrived of a cut file stays in `image`."""
    try:
        image.load()
    except OSError as error:
        if not _is_cut(error):
            raise
        image.tile = []
        return False
    return True


def _is_cut(error: Exception) -> bool:
    return "truncated" in str(error).lower()


def _rows_that_arrived(image: Image.Image) -> int:
    """Missing rows are zero. Left in, they would water down the score of the rows that people see."""
    drawn = image.getbbox(alpha_only=False)
    if not drawn or image.info.get("interlace") or image.format not in ("JPEG", "MPO", "PNG", "GIF"):
        raise Damaged
    return drawn[3]


def _upright(small: Image.Image, original: Image.Image) -> Image.Image:
    with suppress(SyntaxError, ValueError, OSError, TypeError):  # broken metadata does not spoil a picture
        exif = Image.Image.getexif(original)  # the PNG reader's own would decode the whole picture
        if (turn := _UPRIGHT.get(exif.get(ExifTags.Base.Orientation, 1))) is not None:
            return small.transpose(turn)
    return small
