"""Taking a PNG apart, so that one that is interlaced or cut short can be streamed like any other."""

import io
import itertools
import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from bot.imaging.content import Content, as_file
from bot.imaging.hdr import Signal

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_CHANNELS = {0: 1, 2: 3, 3: 1, 4: 2, 6: 4}
# Where each of an interlaced image's seven passes starts, and its steps across and down.
_ADAM7 = ((0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2))
_PIECE = 256 << 10


class Pass(NamedTuple):
    width: int
    height: int
    file: Iterator[bytes]  # a plain PNG, to be read before the next pass is asked for


def signal(data: Content) -> Signal | None:
    stated = _header_chunks(data).get(b"cICP", b"")
    return Signal(stated[0], stated[1]) if len(stated) == 4 else None


def passes(data: Content) -> Iterator[Pass]:
    """Each pass as a PNG of its own. An image that is not interlaced has one, of the rows that arrived."""
    header = _header_chunks(data)
    width, height, depth, colour, interlaced = struct.unpack(">IIBBxxB", header.pop(b"IHDR"))
    shared = b"".join(_chunk(kind, header[kind]) for kind in (b"PLTE", b"tRNS") if kind in header)
    rows = _Rows(data)

    def row_bytes(pixels: int) -> int:
        return 1 + math.ceil(pixels * int(depth) * _CHANNELS[colour] / 8)

    def file(across: int, down: int, pieces: Iterator[bytes]) -> Iterator[bytes]:
        yield _SIGNATURE + _chunk(b"IHDR", struct.pack(">IIBBxxx", across, down, depth, colour)) + shared
        stored = zlib.compressobj(0)
        yield from (_chunk(b"IDAT", stored.compress(piece)) for piece in pieces)
        yield _chunk(b"IDAT", stored.flush()) + _chunk(b"IEND", b"")

    if interlaced:
        sizes = [(len(range(x, width, dx)), len(range(y, height, dy))) for x, y, dx, dy in _ADAM7]
    else:
        sizes = [(width, sum(map(len, _Rows(data).take(height * row_bytes(width)))) // row_bytes(width))]
    for across, down in filter(all, sizes):
        pieces = rows.take(down * row_bytes(across))
        yield Pass(across, down, file(across, down, pieces))
        for _ in pieces:  # whatever the reader left
            pass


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
    file.seek(len(_SIGNATURE))
    while len(head := file.read(8)) == 8:
        length, kind = struct.unpack(">I4s", head)
        yield kind, file.tell(), min(len(data), file.tell() + length)
        file.seek(length + 4, io.SEEK_CUR)


def _header_chunks(data: Content) -> dict[bytes, bytes]:
    before = itertools.takewhile(lambda chunk: chunk[0] != b"IDAT", _chunks(data))
    return {kind: data[start:end] for kind, start, end in before if kind in (b"IHDR", b"PLTE", b"tRNS", b"cICP")}


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I4s", len(body), kind) + body + struct.pack(">I", zlib.crc32(body, zlib.crc32(kind)))
