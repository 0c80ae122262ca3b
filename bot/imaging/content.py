"""A file's bytes, wherever they lie: in one piece, in the chunks that arrived, or in another process."""

import bisect
import io
import itertools
from collections.abc import Sequence
from typing import Any, BinaryIO, Protocol

_READ_AHEAD_BYTES = 256 << 10


class Content(Protocol):
    """Bytes that can be read by slices, as `bytes` itself can."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> bytes: ...


class Chunks:
    """Pieces that read as one file. Joining them would hold the file twice."""

    def __init__(self, chunks: Sequence[Content]) -> None:
        self._chunks = chunks
        self._starts = [0, *itertools.accumulate(map(len, chunks))]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(len(self))
        first = bisect.bisect_right(self._starts, start) - 1
        end = bisect.bisect_left(self._starts, stop)
        pieces = []
        for index in range(first, end):
            offset = self._starts[index]
            pieces.append(self._chunks[index][max(0, start - offset) : stop - offset])
        return b"".join(pieces)


class Excerpt:
    """A part of some content, which is not copied until it is read."""

    def __init__(self, content: Content, start: int, stop: int) -> None:
        self._content = content
        self._start = start
        self._stop = stop

    def __len__(self) -> int:
        return self._stop - self._start

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(len(self))
        return self._content[self._start + start : self._start + stop]


def as_file(content: Content) -> BinaryIO:
    """`content` for a library that wants a file."""
    if isinstance(content, bytes):
        return io.BytesIO(content)
    return io.BufferedReader(_Reader(content), _READ_AHEAD_BYTES)


class _Reader(io.RawIOBase):
    def __init__(self, content: Content) -> None:
        self._content = content
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        origins = {io.SEEK_SET: 0, io.SEEK_CUR: self._position, io.SEEK_END: len(self._content)}
        self._position = max(0, origins[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        piece = self._content[self._position : self._position + len(buffer)]
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)
