"""Still and animated images: what their headers say, and which way each is decoded."""

import math

from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from bot.imaging import notices
from bot.imaging.content import Chunks, Content
from bot.imaging.cost import Cost
from bot.imaging.images import block_averages, jpeg, png, streaming
from bot.imaging.images.animations import count_frames, scenes_of
from bot.imaging.images.opening import open_image
from bot.imaging.images.stills import Still
from bot.imaging.picture import AN_ANIMATION, Picture, TooManyFrames, TooManyPixels
from bot.imaging.scenes import sampling
from bot.imaging.shrink import target_size

MAX_FRAMES = 10_000
MAX_APNG_PIXELS = 10_000_000  # of one frame, several copies of which are held whole; 4K fits

_FORMATS_READ_WHOLE = ("WEBP", "AVIF", "HEIF", "TIFF")
_BYTES_PER_PIXEL = {"WEBP": 16, "AVIF": 10, "HEIF": 8, "TIFF": 8}
_USUAL_BYTES_PER_PIXEL = 4
_BYTES_PER_ANIMATED_PIXEL = 16
_BYTES_PER_ROW = 8  # Pillow keeps a pointer to each

# Rough times on one server core. They only choose the line in which a file waits.
_SECONDS_PER_MEGAPIXEL = {"JPEG": 0.003, "WEBP": 0.025, "AVIF": 0.03, "HEIF": 0.03}
_USUAL_SECONDS_PER_MEGAPIXEL = 0.012
_SECONDS_PER_MEGAPIXEL_OF_A_SCAN = 0.0005
_SECONDS_PER_FRAME = 0.001


class ImageSource:
    """An image whose header has been read."""

    def __init__(self, data: Content, formats: tuple[str, ...], *, quick: bool = False, frugal: bool = False) -> None:
        """`quick` and `frugal` are as in `inspect_with_cost`."""
        if "PNG" in formats:
            if frugal:
                data = Chunks([data])  # a file in pieces is read in bands, in half the memory that libvips takes
            data = png.without_text(data)
        self._data = data
        self._formats = formats
        self._still = Still(data, formats, quick=quick, frugal=frugal)
        self._unseen: str | None = None

        header = open_image(data, formats)
        self._frame_count = count_frames(header, MAX_FRAMES)
        self._size = header.size
        pixels = header.width * header.height
        if self._frame_count > MAX_FRAMES:
            raise TooManyFrames(MAX_FRAMES)
        if self._frame_count * pixels > sampling.MAX_DECODED_PIXELS:
            raise TooManyPixels(AN_ANIMATION, sampling.MAX_DECODED_PIXELS)
        if self._frame_count > 1 and header.format == "PNG" and pixels > MAX_APNG_PIXELS:
            self._unseen = notices.FIRST_FRAME_ONLY(count=self._frame_count)
            self._frame_count = 1

        cpu_seconds = self._cpu_seconds(header)
        if self._still.is_read_by_block_averages(header):
            block_count = len(header.getbands()) * pixels // 64
            self.memory = block_count * block_averages.BYTES_PER_BLOCK
            cpu_seconds += block_count * block_averages.SECONDS_PER_BLOCK
        else:
            self.memory = self._decoding_memory(header)
        self.cost = Cost(self.memory, self._scenes_memory(), cpu_seconds, pixels)

    def frames(self) -> tuple[Image.Image, ...]:
        return self.picture().frames

    def picture(self) -> Picture:
        if self._frame_count > 1:
            return scenes_of(open_image(self._data, self._formats), self._data, self._frame_count)
        return self._still.picture(self._size, self._unseen)

    def _cpu_seconds(self, header: Image.Image) -> float:
        seconds_per_megapixel = _SECONDS_PER_MEGAPIXEL.get(header.format or "", _USUAL_SECONDS_PER_MEGAPIXEL)
        if isinstance(header, JpegImageFile) and jpeg.has_several_scans(header, self._data):
            seconds_per_megapixel += jpeg.count_scans(self._data) * _SECONDS_PER_MEGAPIXEL_OF_A_SCAN
        megapixels = header.width * header.height / 1e6
        return self._frame_count * (megapixels * seconds_per_megapixel + _SECONDS_PER_FRAME)

    def _scenes_memory(self) -> int:
        if self._frame_count == 1:
            return 0
        frame_pixels = math.prod(target_size(self._size, sampling.MAX_FRAME_PIXELS))
        return min(self._frame_count, sampling.MAX_SCENES) * frame_pixels * _USUAL_BYTES_PER_PIXEL

    def _decoding_memory(self, header: Image.Image) -> int:
        if isinstance(header, JpegImageFile):
            return self._jpeg_memory(header)
        file_copies = 0
        if header.format in _FORMATS_READ_WHOLE:
            file_copies = 2 * len(self._data)
        if self._frame_count > 1:
            bytes_per_pixel = _BYTES_PER_ANIMATED_PIXEL
        elif streaming.should_stream(header):
            return file_copies + streaming.memory(header)
        else:
            bytes_per_pixel = _BYTES_PER_PIXEL.get(header.format or "", _USUAL_BYTES_PER_PIXEL)
        return file_copies + (header.width * bytes_per_pixel + _BYTES_PER_ROW) * header.height

    def _jpeg_memory(self, header: JpegImageFile) -> int:
        coefficients = jpeg.coefficient_bytes(header, self._data)
        self._still.draft(header, target_size(header.size))  # which shrinks the header's size to what is decoded
        return coefficients + 6 * header.width * header.height
