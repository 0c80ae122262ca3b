"""Fetching a picture's file, within a budget for all the files in memory."""

import asyncio
import hashlib
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from bot.imaging.picture import Picture, PictureError
from bot.imaging.pool import Pool
from bot.net.errors import TooManyBytes
from bot.net.web import MAX_DOWNLOAD, Downloader
from bot.priority import PrioritySemaphore, in_background

USUAL_SIZE = 4 << 20
USUAL_FILES = 32
LARGE_FILES_MEMORY = 48 << 20


@dataclass(frozen=True, slots=True)
class Media:
    """Where a picture or a video can be fetched."""

    url: str
    key: str = ""  # tells it from the others in its message, and outlives the URL's signature
    name: str = "Picture"
    size: int | None = None
    spoiler: bool = False


class PictureFile:
    """A file that is decoded at most once, and only if its hash alone does not settle the matter."""

    def __init__(self, chunks: Sequence[bytes], sha256: str, pool: Pool) -> None:
        self.sha256 = sha256
        self._content: Sequence[bytes] | Picture = chunks
        self._pool = pool

    @classmethod
    def read(cls, path: Path, pool: Pool) -> Self:
        try:
            if path.exists() and not path.is_file():
                raise PictureError("That is not an ordinary file.")
            if path.stat().st_size > MAX_DOWNLOAD:
                raise TooManyBytes(MAX_DOWNLOAD)
            data = path.read_bytes()
        except OSError as error:
            raise PictureError(f"That file cannot be read: {error.strerror}.") from error
        return cls([data], hashlib.sha256(data).hexdigest(), pool)

    async def picture(self) -> Picture:
        if not isinstance(self._content, Picture):
            self._content = [await asyncio.to_thread(b"".join, self._content)]  # which lets the chunks go
            self._content = await self._pool.decode(self._content[0])
        return self._content


class Loader:
    def __init__(self, web: Downloader, pool: Pool) -> None:
        self._web, self._pool = web, pool
        # Four lines, so that a slow download never holds up a person if it is in the background, or is large.
        self._usual = {chore: PrioritySemaphore(USUAL_FILES * USUAL_SIZE) for chore in (False, True)}
        self._large = {chore: PrioritySemaphore(LARGE_FILES_MEMORY) for chore in (False, True)}

    @asynccontextmanager
    async def open(self, media: Media, via: Downloader | None = None) -> AsyncIterator[PictureFile]:
        if (media.size or 0) > MAX_DOWNLOAD:
            raise TooManyBytes(MAX_DOWNLOAD)
        # Room is taken for the likely size first. The rare larger file starts over with room for any.
        for allowance in (max(media.size or 0, USUAL_SIZE), MAX_DOWNLOAD):
            room = self._large if allowance > USUAL_SIZE else self._usual
            async with room[in_background()].enter(allowance):
                try:
                    file = await self._download(via or self._web, media.url, allowance)
                except TooManyBytes:
                    continue
                yield file
                return
        raise TooManyBytes(MAX_DOWNLOAD)

    async def _download(self, via: Downloader, url: str, max_bytes: int) -> PictureFile:
        answer = await via.download(url, max_bytes)
        return PictureFile(answer.chunks, answer.sha256, self._pool)
