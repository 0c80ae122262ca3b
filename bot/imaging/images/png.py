"""A PNG's chunks, and reading it a band of rows at a time, also when it is interlaced, cut short or very wide."""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from PIL import Image

from bot.imaging.content import Chunks, Content, Excerpt, as_file
from bot.imaging.hdr import Signal
from bot.imaging.picture import Damaged
from bot.imaging.shrink import Size

MODES_BY_CHANNELS = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}

_SIGNATURE_BYTES = 8
_CHUNK_HEAD = struct.Struct(">I4s")  # the body's length, and the chunk's kind
_CHECKSUM_BYTES = 4
_IMAGE_HEADER = struct.Struct(">IIBBxxB")
_BIT_DEPTH_OFFSET = 24
_TEXT_CHUNKS = (b"tEXt", b"zTXt", b"iTXt")
_HEADER_CHUNKS = (b"IHDR", b"PLTE", b"tRNS", b"cICP")

_PALETTE = 3
_CHANNELS_BY_COLOUR_TYPE = {0: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}
# Where each pass over the image starts, and its steps across and down.
_ONE_PASS = ((0, 0, 1, 1),)
_ADAM7_PASSES = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2))
_PIECE_BYTES = 256 << 10


class _Chunk(NamedTuple):
    """A chunk's kind, and where its body lies in the file."""

    kind: bytes
    start: int
    end: int


def without_text(data: Content) -> Content:
    """The file without its text chunks, which show nothing.

    Art programs put megabytes of history there, and Pillow would refuse the whole file for it.
    """
    kept = []
    start = 0
    for chunk in _chunks(data):
        if chunk.kind in _TEXT_CHUNKS:
            kept.append(Excerpt(data, start, chunk.start - _CHUNK_HEAD.size))
            start = min(len(data), chunk.end + _CHECKSUM_BYTES)
    if not kept:
        return data
    trimmed = Chunks([*kept, Excerpt(data, start, len(data))])
    if isinstance(data, bytes):
        return trimmed[:]  # libvips takes only a file that is in one piece
    return trimmed


def bit_depth(data: Content) -> int:
    """How many bits each channel of a pixel has."""
    return int.from_bytes(data[_BIT_DEPTH_OFFSET : _BIT_DEPTH_OFFSET + 1])


def signal(data: Content) -> Signal | None:
    """The primaries and the transfer curve that the file states, if it does."""
    stated = _header_chunks(data).get(b"cICP", b"")
    if len(stated) != 4:
        return None
    return Signal(primaries=stated[0], curve=stated[1])


class BandReader:
    """Decodes a PNG in bands of rows. Read each of `passes` to its end, in order."""

    def __init__(self, data: Content) -> None:
        header = _header_chunks(data)
        try:
            width, height, self._depth, self._colour_type, interlaced = _IMAGE_HEADER.unpack(header[b"IHDR"])
            self._channels = _CHANNELS_BY_COLOUR_TYPE[self._colour_type]
        except (KeyError, struct.error) as error:
            raise Damaged from error
        self._palette = header.get(b"PLTE", b"")
        self._transparency = header.get(b"tRNS", b"")
        self._inflater = _Inflater(data)

        self.passes: list[Size] = []
        for left, top, step_across, step_down in _ADAM7_PASSES if interlaced else _ONE_PASS:
            columns = len(range(left, width, step_across))
            rows = len(range(top, height, step_down))
            if columns and rows:
                self.passes.append((columns, rows))

    def read(self, size: Size, band_rows: int) -> Iterator[Image.Image]:
        """The next pass, `band_rows` at a time, as far as it arrived."""
        width, height = size
        line_bytes = 1 + math.ceil(width * self._depth * self._channels / 8)  # each starts with its filter's number
        row_above = b""
        for top in range(0, height, band_rows):
            stored = self._inflater.take(line_bytes * min(band_rows, height - top))
            row_count = len(stored) // line_bytes
            if not row_count:
                return
            pixels = self._unfiltered(stored, row_count, line_bytes, row_above)
            row_above = pixels[-(len(pixels) // row_count) :]
            yield self._image(pixels, (width, row_count))

    def _unfiltered(self, stored: bytes, row_count: int, line_bytes: int, row_above: bytes) -> bytes:
        """The rows' pixels, with at most 8 bits to a channel."""
        lines = np.frombuffer(stored, np.uint8, row_count * line_bytes).reshape(row_count, line_bytes)
        if self._depth == 16:  # a filter relates each byte to its like, so the high bytes are an 8-bit image
            lines = np.hstack([lines[:, :1], lines[:, 1::2]])
        row_bytes = lines.shape[1] - 1

        # Pillow undoes the filters. They refer to the row above, so that row goes first, unfiltered.
        first_line = b"\0" + row_above.rjust(row_bytes, b"\0")
        deflated = zlib.compress(first_line + lines.tobytes(), 0)
        mode = MODES_BY_CHANNELS[self._channels]
        band = Image.frombytes(mode, (row_bytes // self._channels, row_count + 1), deflated, "zip", mode)
        return band.tobytes()[row_bytes:]

    def _image(self, pixels: bytes, size: Size) -> Image.Image:
        if self._channels == 1:
            return self._indexed_image(pixels, size)
        band = Image.frombytes(MODES_BY_CHANNELS[self._channels], size, pixels)
        if self._channels == 3 and len(self._transparent_levels) >= 3:
            band.info["transparency"] = tuple(self._transparent_levels[:3])
        return band

    def _indexed_image(self, pixels: bytes, size: Size) -> Image.Image:
        """A band of a PNG with a palette, or of a grey one, which is given a palette of greys."""
        raw_mode = f"P;{self._depth}" if self._depth < 8 else "P"
        band = Image.frombytes("P", size, pixels, "raw", raw_mode)
        if self._colour_type == _PALETTE:
            band.putpalette(self._palette)
            if self._transparency:
                band.info["transparency"] = self._transparency
            return band
        greys = np.linspace(0, 255, 2 ** min(self._depth, 8)).round().astype(np.uint8)
        band.putpalette(greys.repeat(3).tobytes())
        if self._transparent_levels:
            band.info["transparency"] = self._transparent_levels[0]
        return band

    @property
    def _transparent_levels(self) -> bytes:
        """The colour that stands for transparent. The file gives two bytes for each channel, whatever its depth."""
        if self._depth == 16:
            return self._transparency[0::2]
        return self._transparency[1::2]


class _Inflater:
    """The image data, inflated a piece at a time. It ends where the file is cut or scrambled."""

    def __init__(self, data: Content) -> None:
        self._stream = zlib.decompressobj()
        self._compressed = _image_data(data)

    def take(self, byte_count: int) -> bytes:
        pieces = []
        with suppress(zlib.error):
            while byte_count and not self._stream.eof:
                compressed = self._stream.unconsumed_tail or next(self._compressed, b"")
                piece = self._stream.decompress(compressed, min(byte_count, _PIECE_BYTES))
                if not piece and not compressed:
                    break
                byte_count -= len(piece)
                pieces.append(piece)
        return b"".join(pieces)


def _image_data(data: Content) -> Iterator[bytes]:
    for chunk in _chunks(data):
        if chunk.kind == b"IDAT":
            for start in range(chunk.start, chunk.end, _PIECE_BYTES):
                yield data[start : min(start + _PIECE_BYTES, chunk.end)]


def _chunks(data: Content) -> Iterator[_Chunk]:
    file = as_file(data)
    file_length = len(data)
    position = _SIGNATURE_BYTES
    while position + _CHUNK_HEAD.size <= file_length:
        file.seek(position)
        length, kind = _CHUNK_HEAD.unpack(file.read(_CHUNK_HEAD.size))
        if kind == b"IEND":
            return
        start = position + _CHUNK_HEAD.size
        yield _Chunk(kind, start, min(file_length, start + length))
        position = start + length + _CHECKSUM_BYTES


def _header_chunks(data: Content) -> dict[bytes, bytes]:
    bodies = {}
    for chunk in _chunks(data):
        if chunk.kind == b"IDAT":
            break
        if chunk.kind in _HEADER_CHUNKS:
            bodies[chunk.kind] = data[chunk.start : chunk.end]
    return bodies
