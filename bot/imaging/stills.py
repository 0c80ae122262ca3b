"""Decoding a still image to one small frame."""

from PIL import Image, ImageFile

from bot.imaging import colour, jpeg, streaming
from bot.imaging.borders import parts_to_judge
from bot.imaging.content import Content
from bot.imaging.opening import load, opened, upright
from bot.imaging.picture import Damaged
from bot.imaging.shrink import SHORTER_SIDE, draft, plain, shrink, target_size

_CLOSEUP_BELOW = 160  # pixels, on the longer side of what is inside a border
_LEAST_ZOOM, _MOST_ZOOM = 1.5, 4
_MOST_ZOOMED_PIXELS = 2_000_000


class Still:
    def __init__(self, data: Content, formats: tuple[str, ...], *, quick: bool = False) -> None:
        self._data, self._formats, self._quick = data, formats, quick

    def frame(self, zoom: float = 1) -> Image.Image:
        image = opened(self._data, self._formats)
        width, height = target_size(image.size)
        size = round(width * zoom), round(height * zoom)
        if not streaming.streams(image):
            small, image = self._decoded(image, size)
        elif streamed := streaming.streamed(self._data, image, size):
            small = streamed
        else:
            raise Damaged
        return upright(colour.to_srgb(image, self._data)(small), image)

    def closeup(self, frame: Image.Image, stated: tuple[int, int]) -> Image.Image | None:
        """What is inside a very wide border, decoded again with the detail that `frame` lost."""
        if (detail := min(stated) / min(frame.size)) < _LEAST_ZOOM:
            return None
        box = left, top, right, bottom = parts_to_judge(frame)[-1]
        if box == (0, 0, *frame.size) or (longer := max(right - left, bottom - top)) >= _CLOSEUP_BELOW:
            return None
        zoom = min(SHORTER_SIDE / longer, detail, _MOST_ZOOM, (_MOST_ZOOMED_PIXELS / frame.width / frame.height) ** 0.5)
        if zoom < _LEAST_ZOOM:
            return None
        return plain(self.frame(zoom).crop((left * zoom, top * zoom, right * zoom, bottom * zoom)))

    def draft(self, image: Image.Image, size: tuple[int, int]) -> tuple[float, float]:
        return draft(image, size, headroom=1) if self._quick else draft(image, size)

    def _decoded(self, image: ImageFile.ImageFile, size: tuple[int, int]) -> tuple[Image.Image, ImageFile.ImageFile]:
        """The shrunk picture, and the image whose metadata go with it."""
        stated, progressive = image.size, image.info.get("progressive")
        at_an_eighth = all(side >= 8 * small for side, small in zip(stated, size, strict=True))
        if progressive and self._quick and at_an_eighth and isinstance(self._data, bytes):
            image = jpeg.opened(jpeg.block_averages(self._data))
        width, height = self.draft(image, size)
        drafted = image.size
        if load(image):
            if image.size != drafted:  # the TIFF reader turns a picture upright as it loads
                return _shrunk(image, size[::-1], image.size), image
            return _shrunk(image, size, (width, height)), image
        if progressive:  # closed off, it decodes at the quality that arrived
            image = jpeg.opened(self._data[:] + b"\xff\xd9")
            self.draft(image, size)
            if load(image):
                return _shrunk(image, size, (width, height)), image
        rows = min(height, _rows_that_arrived(image))
        return _shrunk(image, (size[0], max(1, round(size[1] * rows / height))), (width, rows)), image


def _shrunk(image: Image.Image, size: tuple[int, int], extent: tuple[float, float]) -> Image.Image:
    if from_inks := colour.from_inks(image):
        return plain(from_inks(image.resize(size, Image.Resampling.LANCZOS, (0, 0, *extent), reducing_gap=2)))
    return shrink(image, size, extent)


def _rows_that_arrived(image: Image.Image) -> int:
    """Missing rows are zero. Left in, they would water down the score of the rows that people see."""
    drawn = image.getbbox(alpha_only=False)
    if not drawn or image.info.get("interlace") or image.format not in ("JPEG", "PNG", "GIF"):
        raise Damaged
    return drawn[3]
