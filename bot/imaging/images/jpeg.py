"""Opening a JPEG, what decoding it will take, and leaving out what a small copy has no use for."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from PIL.Image import DecompressionBombError
from PIL.JpegImagePlugin import JpegImageFile

from bot.imaging.content import Content, as_file
from bot.imaging.picture import Damaged, TooManyPixels

MAX_PIXELS = 200_000_000
_LARGEST_SENSOR = (12_288, 16_384)  # sold as 200 megapixels, and a little more
LARGEST_SENSOR_PIXELS = math.prod(_LARGEST_SENSOR)
_READ_BYTES = 4 << 20

_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd8\xff]")  # one that starts a segment, or ends the image
PROGRESSIVE_FRAME = 0xC2
HUFFMAN_TABLES = 0xC4
SCAN = 0xDA
RESTART_INTERVAL = 0xDD
_END = 0xD9
_END_MARKER = b"\xff\xd9"
_SCAN_MARKER = b"\xff\xda"
# Those without a name are arithmetic conditioning, quantisation tables, a comment, and metadata.
_ALLOWED_BETWEEN_SCANS = {SCAN, HUFFMAN_TABLES, RESTART_INTERVAL, 0xCC, 0xDB, 0xFE, *range(0xE0, 0xF0)}


class Segment(NamedTuple):
    """One of the parts that a JPEG is made of."""

    kind: int
    start: int  # where its marker is
    end: int  # where its header ends, and a scan's coded data begins
    header: bytes

    @property
    def is_detail_scan(self) -> bool:
        """Whether it is a scan that starts past a block's first coefficient, which is the block's average."""
        return self.kind == SCAN and self.header[-3:-2] != b"\0"


def open_jpeg(data: Content) -> JpegImageFile:
    """Read the header. A JPEG may be larger than other pictures, since it is decoded at a fraction of its size."""
    try:
        image = JpegImageFile(as_file(data))
    except DecompressionBombError as error:
        raise TooManyPixels(limit=MAX_PIXELS) from error
    shorter, longer = sorted(image.size)
    fits_a_sensor = shorter <= _LARGEST_SENSOR[0] and longer <= _LARGEST_SENSOR[1]
    if shorter * longer > MAX_PIXELS and not fits_a_sensor:
        raise TooManyPixels(limit=MAX_PIXELS)
    image.decodermaxblock = _READ_BYTES
    return image


def has_several_scans(image: JpegImageFile, data: Content) -> bool:
    """Whether the file is progressive, or stores its colour components one after another."""
    if image.info.get("progressive"):
        return True
    header_length = image.fp.tell() if image.fp else 0
    for segment in segments(data[:header_length]):
        if segment.kind == SCAN:
            components_in_scan = int.from_bytes(segment.header[:1])
            return components_in_scan != image.layers
    return True


def count_scans(data: Content) -> int:
    """About how many scans there are. Each can be a few bytes long, and still cost a pass over the whole picture."""
    starts = range(0, len(data), _READ_BYTES)
    return sum(data[start : start + _READ_BYTES].count(_SCAN_MARKER) for start in starts)


def coefficient_bytes(image: JpegImageFile, data: Content) -> int:
    """What libjpeg keeps at full size, however small the result. That is nothing if one scan holds it all."""
    if not has_several_scans(image, data):
        return 0
    blocks = [across * down for _, across, down, _ in image.layer]
    if not any(blocks):
        raise Damaged
    return 2 * image.width * image.height * sum(blocks) // max(blocks)


def without_detail(progressive: bytes) -> bytes:
    """The file without its scans of detail within 8x8 blocks, which decoding at an eighth reads only to discard."""
    kept = []
    start = 0
    is_wanted = True
    for segment in segments(progressive):
        if is_wanted:
            kept.append(progressive[start : segment.start])
        start = segment.start
        is_wanted = segment.kind != _END and not segment.is_detail_scan
    if is_wanted:
        kept.append(progressive[start:])
    kept.append(_END_MARKER)
    return b"".join(kept)


def closed_off(data: bytes) -> bytes:
    """A file that lacks its end marker, with one where its scans end: at a cut, or where other data follows."""
    scans_have_begun = False
    for segment in segments(data):
        if scans_have_begun and segment.kind not in _ALLOWED_BETWEEN_SCANS:
            return data[: segment.start] + _END_MARKER
        if segment.kind == SCAN:
            scans_have_begun = True
    return data + _END_MARKER


def segments(data: bytes) -> Iterator[Segment]:
    """Each segment, up to the end marker."""
    marker = _MARKER.search(data)
    while marker:
        kind = marker[0][1]
        body_start = marker.end() + 2
        end = marker.end() + int.from_bytes(data[marker.end() : body_start])
        yield Segment(kind, marker.start(), end, data[body_start:end])
        if kind == _END:
            return
        marker = _MARKER.search(data, end)
