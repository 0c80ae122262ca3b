"""Fetching a picture's file, within a budget for all the files in memory."""

import asyncio
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass
from pathlib import Path

from bot.imaging.decode import named_like_video
from bot.imaging.downloads import Download, Fetch, Lines, User
from bot.imaging.files import MAX_FILE_BYTES, PictureFile, read_file
from bot.imaging.pool import Pool
from bot.imaging.slow_files import current_listener
from bot.net.errors import TooManyBytes
from bot.net.web import Downloader
from bot.priority import in_background

__all__ = ["MAX_FILE_BYTES", "Loader", "Media", "PictureFile"]


@dataclass(frozen=True, slots=True)
class Media:
    """Where a picture or a video can be fetched."""

    url: str
    key: str = ""  # tells it from the others in its message, and outlives the URL's signature
    name: str = "Picture"
    size: int | None = None
    spoiler: bool = False


class Loader:
    """Opens pictures' files. A person's file never waits for room that background work holds."""

    def __init__(self, web: Downloader, pool: Pool) -> None:
        self._web = web
        self._pool = pool
        self._lines_for_people = Lines(pool)
        self._lines_for_background = Lines(pool)
        self._open: dict[tuple[str, bool], Download] = {}

    @asynccontextmanager
    async def open(
        self, media: Media, via: Downloader | None = None, *, quick: bool = True
    ) -> AsyncIterator[PictureFile]:
        """Download a file, through `via` if it needs a client of its own."""

        async def download(max_bytes: int) -> tuple[Sequence[bytes], str]:
            answer = await (via or self._web).download(media.url, max_bytes)
            return answer.chunks, answer.sha256

        url_without_query, _, _ = media.url.partition("?")
        is_video = named_like_video(url_without_query)
        async with self._opened(download, media.size, is_video=is_video, quick=quick) as file:
            yield file

    @asynccontextmanager
    async def read(self, path: Path) -> AsyncIterator[PictureFile]:
        """Read a file on disk, within the same budget."""

        async def read(_max_bytes: int) -> tuple[Sequence[bytes], str]:
            return await asyncio.to_thread(read_file, path)

        size = await asyncio.to_thread(_size_of, path)
        async with self._opened(read, size, is_video=named_like_video(path.name), quick=True) as file:
            yield file

    @asynccontextmanager
    async def _opened(self, fetch: Fetch, size: int | None, *, is_video: bool, quick: bool) -> AsyncIterator[Download]:
        if size and size > MAX_FILE_BYTES:
            raise TooManyBytes(MAX_FILE_BYTES)
        lines = self._lines_for_background if in_background() else self._lines_for_people
        user = User(fetch, current_listener())
        file = Download(user, lines, self._pool, quick=quick)
        try:
            await file.fetch(size, is_video=is_video)
        except BaseException:
            await file.close()
            raise

        # Copies that are open together are one file. Apart, one could hold room that another waits for.
        key = file.sha256, quick
        shared = self._open.setdefault(key, file)
        try:
            if shared is not file:
                shared.users.append(user)
                await file.close()
                if shared.keeps_users_waiting and user.on_slow:
                    user.on_slow()
            yield shared
        finally:
            shared.users.remove(user)
            if not shared.users:
                del self._open[key]
                await shared.close()


def _size_of(path: Path) -> int | None:
    try:
        return path.stat().st_size
    except OSError:  # reading it will say what is wrong
        return None
