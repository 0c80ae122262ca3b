"""Decoding a still image to one small frame, and again in more detail where that frame shows too little."""

import math
import statistics
from contextlib import suppress

from PIL import Image, ImageFile
from PIL.JpegImagePlugin import JpegImageFile

from bot.imaging.borders import Box, parts_to_judge, size_of
from bot.imaging.content import Content
from bot.imaging.images import block_averages, colour, jpeg, streaming
from bot.imaging.images.opening import FORMATS_SHOWN_WHEN_CUT, load, open_image, upright
from bot.imaging.panels import find_panels
from bot.imaging.picture import Damaged, Picture
from bot.imaging.shrink import SHORTER_SIDE, Extent, Size, draft, plain, shrink, target_size
from bot.imaging.views import is_strip

_CLOSEUP_BELOW_PIXELS = 160  # on the longer side of what is inside a border
_MAX_PANEL_SHARE_OF_A_STRIP = 0.75  # of its width; the pieces in which a strip is judged show wider panels as well
_MIN_ZOOM = 1.5
_MAX_ZOOM = 4
_MAX_ZOOMED_PIXELS = 2_000_000


class Still:
    """A still image, which can be decoded at any small size."""

    def __init__(self, data: Content, formats: tuple[str, ...], *, quick: bool, frugal: bool) -> None:
        self._data = data
        self._formats = formats
        self._quick = quick
        self._frugal = frugal

    def is_read_by_block_averages(self, header: Image.Image) -> bool:
        """Whether it is a progressive JPEG of which only the average of each 8x8 block is decoded."""
        if not isinstance(header, JpegImageFile) or not self._needs_no_detail(header, target_size(header.size)):
            return False
        return block_averages.can_decode(header, self._data[:])

    def picture(self, full_size: Size, unseen: str | None) -> Picture:
        """The small frame, with the panels of a page or a closeup of what is inside a very wide border."""
        frame = self._frame()
        max_zoom = min(
            _MAX_ZOOM,
            min(full_size) / min(frame.size),
            math.sqrt(_MAX_ZOOMED_PIXELS / (frame.width * frame.height)),
        )
        closeup = self._closeup(frame, max_zoom)
        panels = self._panels(frame, max_zoom)
        return Picture((frame,), unseen=unseen, closeup=closeup, panels=panels)

    def draft(self, image: Image.Image, size: Size) -> Extent:
        """Have a JPEG decode at the smallest fraction of its size that still gives a frame of `size`."""
        if self._quick:
            return draft(image, size, headroom=1)
        return draft(image, size)

    def _closeup(self, frame: Image.Image, max_zoom: float) -> Image.Image | None:
        if max_zoom < _MIN_ZOOM:
            return None
        box = parts_to_judge(frame)[-1]
        longer_side = max(size_of(box))
        if size_of(box) == frame.size or longer_side >= _CLOSEUP_BELOW_PIXELS:
            return None
        zoom = min(SHORTER_SIDE / longer_side, max_zoom)
        return _cropped(self._frame(zoom), box, zoom)

    def _panels(self, frame: Image.Image, max_zoom: float) -> tuple[Image.Image, ...]:
        boxes = find_panels(frame)
        if not boxes:
            return ()
        usual_side = statistics.median(min(size_of(box)) for box in boxes)
        if is_strip(frame) and usual_side > _MAX_PANEL_SHARE_OF_A_STRIP * min(frame.size):
            return ()
        zoom = min(SHORTER_SIDE / usual_side, max_zoom)
        if zoom < _MIN_ZOOM:
            return tuple(_cropped(frame, box, 1) for box in boxes)
        page = self._frame(zoom)
        return tuple(_cropped(page, box, zoom) for box in boxes)

    def _frame(self, zoom: float = 1) -> Image.Image:
        image = open_image(self._data, self._formats)
        width, height = target_size(image.size)
        size = round(width * zoom), round(height * zoom)
        small: Image.Image | None
        if streaming.should_stream(image):
            small = streaming.streamed(self._data, image, size)
        elif isinstance(image, JpegImageFile) and self.is_read_by_block_averages(image):
            small = self._heavy_jpeg(image, size)
        else:
            small, image = self._decoded(image, size)
        if small is None:
            raise Damaged
        to_srgb = colour.to_srgb(image, self._data)
        return upright(to_srgb(small), image)

    def _heavy_jpeg(self, header: JpegImageFile, size: Size) -> Image.Image:
        """Decode by block averages, unless they are too coarse for `size` and libjpeg finds the memory for more."""
        if not self._frugal and not self._needs_no_detail(header, size):
            with suppress(Damaged):  # which is how libjpeg reports a lack of memory
                small, _ = self._decoded(jpeg.open_jpeg(self._data), size)
                return small
        averages = block_averages.decode(header, self._data[:])
        return shrink(averages, size, (header.width / 8, header.height / 8))

    def _needs_no_detail(self, image: Image.Image, size: Size) -> bool:
        """Whether it is a progressive JPEG of which the average of each 8x8 block is enough."""
        is_an_eighth_at_most = image.width >= 8 * size[0] and image.height >= 8 * size[1]
        return self._quick and is_an_eighth_at_most and bool(image.info.get("progressive"))

    def _decoded(self, image: ImageFile.ImageFile, size: Size) -> tuple[Image.Image, ImageFile.ImageFile]:
        """The shrunk picture, and the image whose metadata go with it."""
        if image.info.get("progressive"):
            return self._decoded_progressive(image, size)
        extent = self.draft(image, size)
        size_before = image.size
        if not load(image):
            return _part_that_arrived(image, size, extent), image
        if image.size != size_before:  # the TIFF reader turns a picture upright as it loads
            return _shrunk(image, size[::-1], image.size), image
        return _shrunk(image, size, extent), image

    def _decoded_progressive(self, image: ImageFile.ImageFile, size: Size) -> tuple[Image.Image, ImageFile.ImageFile]:
        if self._needs_no_detail(image, size) and isinstance(self._data, bytes):
            image = jpeg.open_jpeg(jpeg.without_detail(self._data))
        extent = self.draft(image, size)
        if load(image):
            return _shrunk(image, size, extent), image

        # With an end marker in the right place, the file decodes at the quality that arrived.
        image = jpeg.open_jpeg(jpeg.closed_off(self._data[:]))
        self.draft(image, size)
        if load(image):
            return _shrunk(image, size, extent), image
        return _part_that_arrived(image, size, extent), image


def _cropped(zoomed: Image.Image, box: Box, zoom: float) -> Image.Image:
    left, top, right, bottom = box
    return plain(zoomed.crop((left * zoom, top * zoom, right * zoom, bottom * zoom)))


def _shrunk(image: Image.Image, size: Size, extent: Extent) -> Image.Image:
    from_inks = colour.from_inks(image)
    if from_inks is None:
        return shrink(image, size, extent)
    small = image.resize(size, Image.Resampling.LANCZOS, (0, 0, *extent), reducing_gap=2)
    return plain(from_inks(small))


def _part_that_arrived(image: Image.Image, size: Size, extent: Extent) -> Image.Image:
    """A cut file's missing rows are zero. Left in, they would water down the score of the rows that people see."""
    drawn = image.getbbox(alpha_only=False)
    if not drawn or image.info.get("interlace") or image.format not in FORMATS_SHOWN_WHEN_CUT:
        raise Damaged
    width, height = extent
    rows = min(height, drawn[3])
    shorter_size = size[0], max(1, round(size[1] * rows / height))
    return _shrunk(image, shorter_size, (width, rows))
