"""A file's bytes, wherever they lie: in one piece, in the chunks that arrived, or in another process."""

import bisect
import io
import itertools
from collections.abc import Sequence
from typing import Any, BinaryIO, Protocol

_READ_AHEAD = 256 << 10


class Content(Protocol):
    """`bytes` is the simplest."""

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> bytes: ...


class Chunks:
    """A large download as it arrived. Joining it would hold it twice."""

    def __init__(self, chunks: Sequence[bytes]) -> None:
        self._chunks = chunks
        self._starts = [0, *itertools.accumulate(map(len, chunks))]

    def __len__(self) -> int:
        return self._starts[-1]

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(len(self))
        touched = range(bisect.bisect_right(self._starts, start) - 1, bisect.bisect_left(self._starts, stop))
        return b"".join(self._chunks[n][max(0, start - self._starts[n]) : stop - self._starts[n]] for n in touched)


def as_file(content: Content) -> BinaryIO:
    return io.BytesIO(content) if isinstance(content, bytes) else io.BufferedReader(_Reader(content), _READ_AHEAD)


class _Reader(io.RawIOBase):
    def __init__(self, content: Content) -> None:
        self._content, self._position = content, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, (0, self._position, len(self._content))[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        piece = self._content[self._position : self._position + len(buffer)]
        buffer[: len(piece)] = piece
        self._position += len(piece)
        return len(piece)
