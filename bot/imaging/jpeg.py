"""Opening a JPEG, what decoding it will take, and leaving out what a small copy has no use for."""

import re
from collections.abc import Iterator

from PIL.JpegImagePlugin import JpegImageFile

from bot.imaging.content import Content, as_file
from bot.imaging.picture import TooManyPixels

MAX_PIXELS = 200_000_000
_LARGEST_SENSOR = (12_288, 16_384)  # sold as 200 megapixels, and a little more
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # one that starts a segment, or ends the image
_END, _SCAN = 0xD9, 0xDA


def opened(data: Content) -> JpegImageFile:
    """Not by `Image.open`, whose limit is for formats that are decoded at their full size."""
    image = JpegImageFile(as_file(data))
    shorter, longer = sorted(image.size)
    if shorter * longer > MAX_PIXELS and (shorter > _LARGEST_SENSOR[0] or longer > _LARGEST_SENSOR[1]):
        raise TooManyPixels(limit=MAX_PIXELS)
    image.decodermaxblock = 4 << 20  # in a call or a few, instead of waiting for the GIL after every 64 KiB
    return image


def coefficient_bytes(image: JpegImageFile, data: Content) -> int:
    """What libjpeg keeps at full size, however small the result. That is nothing if one scan holds it all."""
    header = data[: image.fp.tell() if image.fp else 0]
    in_first_scan = next((header[at + 4] for kind, at in _segments(header) if kind == _SCAN), 0)
    if in_first_scan == image.layers and not image.info.get("progressive"):
        return 0
    blocks = [across * down for _, across, down, _ in image.layer]
    return 2 * image.width * image.height * sum(blocks) // max(blocks)


def block_averages(progressive: bytes) -> bytes:
    """The file without its scans of detail within 8x8 blocks, which decoding at an eighth reads only to discard."""
    kept, start = [], 0
    skipping = False
    for kind, at in _segments(progressive):
        if not skipping:
            kept.append(progressive[start:at])
        header_end = at + 2 + int.from_bytes(progressive[at + 2 : at + 4])
        start, skipping = at, kind == _SCAN and progressive[header_end - 3 : header_end - 2] != b"\0"
    rest = b"" if skipping or progressive[start + 1] == _END else progressive[start:]
    return b"".join([*kept, rest, b"\xff\xd9"])


def _segments(data: bytes) -> Iterator[tuple[int, int]]:
    """Each marker, and where it is."""
    at = 0
    while found := _MARKER.search(data, at):
        yield (kind := found[0][1]), found.start()
        if kind == _END:
            return
        at = found.end() + int.from_bytes(data[found.end() : found.end() + 2])
