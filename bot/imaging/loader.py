"""Fetching a picture's file, within a budget for all the files in memory."""

import asyncio
import hashlib
from collections import Counter
from collections.abc import AsyncIterator, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from bot.imaging.content import Chunks
from bot.imaging.picture import NotEnoughMemory, Picture, PictureError
from bot.imaging.pool import Pool
from bot.imaging.views import ClassifierInput, views
from bot.net.errors import TooManyBytes
from bot.net.web import Downloader
from bot.priority import PrioritySemaphore, in_background

MAX_FILE_BYTES = 100 << 20  # what a boosted server allows
USUAL_SIZE = 4 << 20
USUAL_FILES = 32
LARGE_FILES_MEMORY = 48 << 20
_JOINED_UP_TO = 16 << 20


@dataclass(frozen=True, slots=True)
class Media:
    """Where a picture or a video can be fetched."""

    url: str
    key: str = ""  # tells it from the others in its message, and outlives the URL's signature
    name: str = "Picture"
    size: int | None = None
    spoiler: bool = False


class PictureFile:
    """A file that is decoded at most once, and only if its hash alone does not settle the matter.

    `quick` is as in `inspect`. A verdict names a view by its position, so whatever uses verdicts must decode alike.
    """

    def __init__(self, chunks: Sequence[bytes], sha256: str, pool: Pool, *, quick: bool = True) -> None:
        self.sha256 = sha256
        self._content: Sequence[bytes] | Picture = chunks
        self._pool, self._quick = pool, quick
        self._decoding = asyncio.Lock()
        self._views: list[ClassifierInput] = []
        self.in_use: AsyncExitStack | None = None  # set by a loader, which closes it when the last user is done

    @classmethod
    def read(cls, path: Path, pool: Pool, *, quick: bool = True) -> Self:
        try:
            if path.exists() and not path.is_file():
                raise PictureError("That is not an ordinary file.")
            if path.stat().st_size > MAX_FILE_BYTES:
                raise TooManyBytes(MAX_FILE_BYTES)
            data = path.read_bytes()
        except OSError as error:
            raise PictureError(f"That file cannot be read: {error.strerror}.") from error
        return cls([data], hashlib.sha256(data).hexdigest(), pool, quick=quick)

    async def picture(self) -> Picture:
        async with self._decoding:
            if not isinstance(self._content, Picture):
                if len(self._content) > 1 and sum(map(len, self._content)) <= _JOINED_UP_TO:
                    self._content = [await asyncio.to_thread(b"".join, self._content)]  # which lets the chunks go
                data = self._content[0] if len(self._content) == 1 else Chunks(self._content)
                self._content = await self._pool.decode(data, quick=self._quick, until=self.in_use)
            return self._content

    async def views(self) -> list[ClassifierInput]:
        """Kept, since a flagged picture's preview is one of those that were just classified."""
        self._views = self._views or await self._pool.run(views, await self.picture())
        return self._views


class Loader:
    def __init__(self, web: Downloader, pool: Pool) -> None:
        self._web, self._pool = web, pool
        # Four lines, so that a slow download never holds up a person if it is in the background, or is large.
        self._usual = {chore: PrioritySemaphore(USUAL_FILES * USUAL_SIZE) for chore in (False, True)}
        self._large = {chore: PrioritySemaphore(LARGE_FILES_MEMORY) for chore in (False, True)}
        self._open: dict[tuple[str, bool], PictureFile] = {}
        self._users: Counter[tuple[str, bool]] = Counter()

    @asynccontextmanager
    async def open(
        self, media: Media, via: Downloader | None = None, *, quick: bool = True
    ) -> AsyncIterator[PictureFile]:
        if (media.size or 0) > MAX_FILE_BYTES:
            raise TooManyBytes(MAX_FILE_BYTES)
        # Room is taken for the likely size first. The rare larger file starts over with room for any.
        for allowance in (max(media.size or 0, USUAL_SIZE), MAX_FILE_BYTES):
            async with self._room(allowance):
                fits = await self._fitting(allowance, media.size or 0)
                try:
                    file = await self._download(via or self._web, media.url, fits, quick=quick)
                except TooManyBytes:
                    if fits < allowance:
                        raise NotEnoughMemory from None
                    continue
                async with self._shared(file, quick=quick) as file:
                    yield file
                return
        raise TooManyBytes(MAX_FILE_BYTES)

    @asynccontextmanager
    async def read(self, path: Path) -> AsyncIterator[PictureFile]:
        """A file on disk, within the same budget."""
        size = await asyncio.to_thread(_size, path)
        if size > MAX_FILE_BYTES:
            raise TooManyBytes(MAX_FILE_BYTES)
        async with self._room(size):
            await self._fitting(size, size)
            async with self._shared(await asyncio.to_thread(PictureFile.read, path, self._pool), quick=True) as file:
                yield file

    def _room(self, size: int) -> AbstractAsyncContextManager[None]:
        return (self._large if size > USUAL_SIZE else self._usual)[in_background()].enter(size)

    async def _fitting(self, wanted: int, least: int) -> int:
        """As many of the `wanted` bytes as the host has room for."""
        fits = min(wanted, await self._pool.spare_memory()) if wanted > USUAL_SIZE else wanted
        if fits < least:
            raise NotEnoughMemory
        return fits

    async def _download(self, via: Downloader, url: str, max_bytes: int, *, quick: bool) -> PictureFile:
        answer = await via.download(url, max_bytes)
        return PictureFile(answer.chunks, answer.sha256, self._pool, quick=quick)

    @asynccontextmanager
    async def _shared(self, file: PictureFile, *, quick: bool) -> AsyncIterator[PictureFile]:
        """Copies that are open together are one file. Apart, one could hold room for scenes that another waits for."""
        file = self._open.setdefault(key := (file.sha256, quick), file)
        in_use = file.in_use = file.in_use or AsyncExitStack()
        self._users[key] += 1
        try:
            yield file
        finally:
            self._users[key] -= 1
            if not self._users[key]:
                del self._open[key], self._users[key]
                file.in_use = None
                await in_use.aclose()


def _size(path: Path) -> int:
    with suppress(OSError):  # reading it will say what is wrong
        return path.stat().st_size
    return 0
