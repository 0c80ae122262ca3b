"""Still and animated images: what their headers say, and which way each is decoded."""

import math

from PIL import Image
from PIL.JpegImagePlugin import JpegImageFile

from bot.imaging import jpeg, sampling, streaming
from bot.imaging.animations import count_frames, scenes_of
from bot.imaging.content import Content
from bot.imaging.opening import opened
from bot.imaging.picture import Picture, TooManyFrames, TooManyPixels
from bot.imaging.scenes import MOST_SCENES
from bot.imaging.shrink import target_size
from bot.imaging.stills import Still

MAX_FRAMES = 10_000
MAX_APNG_PIXELS = 10_000_000  # of one frame, several copies of which are held whole. 4K fits
_BYTES_A_PIXEL = {"WEBP": 16, "AVIF": 10, "HEIF": 8, "TIFF": 8}
_BYTES_AN_ANIMATED_PIXEL = 16


class ImageSource:
    """An image whose header has been read."""

    def __init__(self, data: Content, formats: tuple[str, ...], *, quick: bool = False) -> None:
        self._data, self._formats, self._still = data, formats, Still(data, formats, quick=quick)
        image = opened(data, formats)
        self._count, self._unseen = count_frames(image, MAX_FRAMES), None
        self._size, pixels = image.size, image.width * image.height
        if self._count > MAX_FRAMES:
            raise TooManyFrames(MAX_FRAMES)
        if self._count * pixels > sampling.MAX_DECODED_PIXELS:
            raise TooManyPixels("That animation, over all its frames,", sampling.MAX_DECODED_PIXELS)
        if self._count > 1 and image.format == "PNG" and pixels > MAX_APNG_PIXELS:
            self._unseen = f"Only the first of its {self._count:,} frames was checked, since they are very large."
            self._count = 1
        frame_memory = 4 * math.prod(target_size(image.size, sampling.MAX_FRAME_PIXELS))
        self.scenes_memory = min(self._count, MOST_SCENES) * frame_memory if self._count > 1 else 0
        self.memory = self._decoding_memory(image)

    def frames(self) -> tuple[Image.Image, ...]:
        return self.picture().frames

    def picture(self) -> Picture:
        if self._count > 1:
            return scenes_of(opened(self._data, self._formats), self._data, self._count)
        frame = self._still.frame()
        return Picture((frame,), unseen=self._unseen, closeup=self._still.closeup(frame, self._size))

    def _decoding_memory(self, image: Image.Image) -> int:
        if isinstance(image, JpegImageFile):
            coefficients = jpeg.coefficient_bytes(image, self._data)
            self._still.draft(image, target_size(image.size))
            return coefficients + 6 * image.width * image.height
        read_whole = image.format in ("WEBP", "AVIF", "HEIF", "TIFF")
        copies = 2 * len(self._data) if read_whole else 0
        if self._count == 1 and streaming.streams(image):
            return copies + streaming.memory(image)
        per_pixel = _BYTES_AN_ANIMATED_PIXEL if self._count > 1 else _BYTES_A_PIXEL.get(image.format or "", 4)
        return copies + (image.width * per_pixel + 8) * image.height  # with a pointer to each row
