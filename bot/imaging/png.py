"""Reading a PNG a band of rows at a time, also one that is interlaced, cut short or very wide."""

import io
import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from PIL import Image

from bot.imaging.content import Content, as_file
from bot.imaging.hdr import Signal
from bot.imaging.picture import Damaged

MODES = {1: "L", 2: "LA", 3: "RGB", 4: "RGBA"}  # by the number of channels
_SIGNATURE_BYTES = 8
_GREY, _PALETTE = 0, 3
_CHANNELS = {_GREY: 1, 2: 3, _PALETTE: 1, 4: 2, 6: 4}
# Where each of an interlaced image's seven passes starts, and its steps across and down.
_ADAM7 = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2))
_PIECE = 256 << 10


def signal(data: Content) -> Signal | None:
    stated = _header_chunks(data).get(b"cICP", b"")
    return Signal(stated[0], stated[1]) if len(stated) == 4 else None


class Bands:
    """Read each of `passes` to its end, in order."""

    def __init__(self, data: Content) -> None:
        header = _header_chunks(data)
        width, height, self._depth, self._colour, interlaced = struct.unpack(">IIBBxxB", header[b"IHDR"])
        self._palette, self._clear, self._rows = header.get(b"PLTE", b""), header.get(b"tRNS"), _Rows(data)
        steps = _ADAM7 if interlaced else [(0, 0, 1, 1)]
        sizes = [(len(range(x, width, dx)), len(range(y, height, dy))) for x, y, dx, dy in steps]
        self.passes = [size for size in sizes if all(size)]

    def read(self, size: tuple[int, int], rows: int) -> Iterator[Image.Image]:
        """The next pass, `rows` at a time, as far as it arrived."""
        (width, height), channels = size, _CHANNELS[self._colour]
        stored, mode = 1 + math.ceil(width * self._depth * channels / 8), MODES[channels]
        above = b""
        for top in range(0, height, rows):
            piece = b"".join(self._rows.take(stored * min(rows, height - top)))
            if not (count := len(piece) // stored):
                return
            lines = np.frombuffer(piece, np.uint8, count * stored).reshape(count, stored)
            if self._depth == 16:  # a filter relates each byte to its like, so the high bytes are an 8-bit image
                lines = np.hstack([lines[:, :1], lines[:, 1::2]])
            length = lines.shape[1] - 1
            # Pillow undoes the filters. They refer to the row above, so that goes first, unfiltered.
            deflated = zlib.compress(b"\0" + above.rjust(length, b"\0") + lines.tobytes(), 0)
            try:
                raw = Image.frombytes(mode, (length // channels, count + 1), deflated, "zip", mode).tobytes()
            except ValueError as error:
                raise Damaged from error
            above = raw[-length:]
            yield self._image(raw[length:], (width, count))

    def _image(self, raw: bytes, size: tuple[int, int]) -> Image.Image:
        if (channels := _CHANNELS[self._colour]) > 1:
            band = Image.frombytes(MODES[channels], size, raw)
            if self._clear and channels == 3:
                band.info["transparency"] = tuple(self._clear[self._depth != 16 :: 2][:3])
            return band
        band = Image.frombytes("P", size, raw, "raw", f"P;{self._depth}" if self._depth < 8 else "P")
        if self._colour == _PALETTE:
            band.putpalette(self._palette)
        else:
            band.putpalette(np.linspace(0, 255, 2 ** min(self._depth, 8)).round().astype(np.uint8).repeat(3).tobytes())
        if self._clear:
            band.info["transparency"] = self._clear if self._colour == _PALETTE else self._clear[self._depth != 16]
        return band


class _Rows:
    """The image data, inflated a piece at a time. It ends where the file is cut or scrambled."""

    def __init__(self, data: Content) -> None:
        self._inflater = zlib.decompressobj()
        self._compressed = (
            data[at : min(at + _PIECE, end)]
            for kind, start, end in _chunks(data)
            if kind == b"IDAT"
            for at in range(start, end, _PIECE)
        )

    def take(self, count: int) -> Iterator[bytes]:
        with suppress(zlib.error):
            while count and not self._inflater.eof:
                more = self._inflater.unconsumed_tail or next(self._compressed, b"")
                if not (piece := self._inflater.decompress(more, min(count, _PIECE))) and not more:
                    return
                count -= len(piece)
                yield piece


def _chunks(data: Content) -> Iterator[tuple[bytes, int, int]]:
    """Each chunk's kind, and where its body starts and ends."""
    file = as_file(data)
    file.seek(_SIGNATURE_BYTES)
    while len(head := file.read(8)) == 8:
        length, kind = struct.unpack(">I4s", head)
        yield kind, file.tell(), min(len(data), file.tell() + length)
        file.seek(length + 4, io.SEEK_CUR)


def _header_chunks(data: Content) -> dict[bytes, bytes]:
    before = itertools.takewhile(lambda chunk: chunk[0] != b"IDAT", _chunks(data))
    return {kind: data[start:end] for kind, start, end in before if kind in (b"IHDR", b"PLTE", b"tRNS", b"cICP")}
