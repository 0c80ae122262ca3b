"""A picture's file, from its bytes to its views."""

import asyncio
import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from bot.imaging.content import Chunks
from bot.imaging.picture import Picture, PictureError
from bot.imaging.pool import Pool
from bot.imaging.views import ClassifierInput, views
from bot.net.errors import TooManyBytes

MAX_FILE_BYTES = 100 << 20  # what a boosted server allows


class PictureFile:
    """A file that is decoded at most once, and only if its hash alone does not settle the matter.

    `quick` is as in `inspect`. A verdict names a view by its position, so whatever uses verdicts must decode alike.
    """

    def __init__(self, chunks: Sequence[bytes], sha256: str, pool: Pool, *, quick: bool = True) -> None:
        self.sha256 = sha256
        self._chunks = chunks
        self._pool = pool
        self._quick = quick
        self._decoding = asyncio.Lock()
        self._picture: Picture | None = None
        self._views: list[ClassifierInput] = []

    @classmethod
    def read(cls, path: Path, pool: Pool, *, quick: bool = True) -> Self:
        """A file on disk. This blocks."""
        chunks, sha256 = read_file(path)
        return cls(chunks, sha256, pool, quick=quick)

    async def picture(self) -> Picture:
        """The file's small frames."""
        async with self._decoding:
            if self._picture is None:
                with self._pool.failures.remembering(self.sha256):
                    self._picture = await self._decode()
                self._chunks = ()
            return self._picture

    async def views(self) -> list[ClassifierInput]:
        """What a classifier should see. They are kept, since a flagged picture's preview is one of them."""
        if not self._views:
            self._views = await self._pool.run(views, await self.picture())
        return self._views

    async def _decode(self) -> Picture:
        return await self._pool.decode(Chunks(self._chunks), quick=self._quick)


def read_file(path: Path) -> tuple[Sequence[bytes], str]:
    """The bytes of a file on disk, and their SHA-256. This blocks."""
    try:
        if path.exists() and not path.is_file():
            raise PictureError("That is not an ordinary file.")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise TooManyBytes(MAX_FILE_BYTES)
        data = path.read_bytes()
    except OSError as error:
        raise PictureError(f"That file cannot be read: {error.strerror}.") from error
    return [data], hashlib.sha256(data).hexdigest()
