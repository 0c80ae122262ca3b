"""An open file's room in memory: taken before its bytes arrive, and left to others if it turns out to be slow."""

from collections.abc import Awaitable, Callable, Sequence
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass

from bot.errors import PurrviewError
from bot.imaging.content import Chunks
from bot.imaging.files import MAX_FILE_BYTES, PictureFile
from bot.imaging.picture import FileChanged, NotEnoughMemory, Picture
from bot.imaging.pool import Pool
from bot.imaging.slow_files import Listener
from bot.imaging.workers.scheduler import SlowFile
from bot.net.errors import TooManyBytes
from bot.priority import PrioritySemaphore

USUAL_FILE_BYTES = 4 << 20
MAX_UNSIZED_FILES = 32
LARGE_FILES_MEMORY = 48 << 20
_USUAL_FILES_MEMORY_PER_CORE = 12 << 20
_MIN_ROOM_PER_FILE = 512 << 10  # for its frame and its views
_HOST_MEMORY_SHARES = 48  # a line gets one of these at most, so that a small host holds fewer files at once
_MIN_UNSIZED_FILES = 8
_ALWAYS_FITS_BYTES = 16 << 20  # for a larger file, the host is asked how much memory it has free

# Gets a file's chunks and their SHA-256, or raises `TooManyBytes` if there are more bytes than that.
type Fetch = Callable[[int], Awaitable[tuple[Sequence[bytes], str]]]


class Lines:
    """Room in memory for files' bytes, in separate lines, so that no kind of file holds up a quicker kind."""

    def __init__(self, pool: Pool) -> None:
        share = pool.memory // _HOST_MEMORY_SHARES
        self.usual = PrioritySemaphore(min(share, pool.threads * _USUAL_FILES_MEMORY_PER_CORE))
        self.large = PrioritySemaphore(min(share, LARGE_FILES_MEMORY))
        self.slow = PrioritySemaphore(min(share, LARGE_FILES_MEMORY))
        # Links state no size, and their hosts may stall. Most are small, so these are counted and not weighed.
        unsized_files = max(_MIN_UNSIZED_FILES, share // _MIN_ROOM_PER_FILE)
        self.unsized = PrioritySemaphore(min(unsized_files, MAX_UNSIZED_FILES))


@dataclass(eq=False)
class User:
    """Someone who has a file open: where they got it, and whom to tell if it is slow."""

    fetch: Fetch
    on_slow: Listener | None


class Download(PictureFile):
    """A file that holds room in one of the lines, for as long as anyone has it open."""

    def __init__(self, user: User, lines: Lines, pool: Pool, *, quick: bool) -> None:
        super().__init__((), "", pool, quick=quick)
        self.users = [user]
        self._lines = lines
        self._size = 0
        self._is_slow = False
        self._bytes_room = AsyncExitStack()
        self._frames_room = AsyncExitStack()

    @property
    def keeps_users_waiting(self) -> bool:
        """Whether it is in the slow line, and has yet to be decoded."""
        return self._is_slow and self._picture is None

    async def fetch(self, stated_size: int | None, *, is_video: bool) -> None:
        """Wait for room, and get the bytes. The rare file that is larger than it seemed starts over."""
        try:
            if stated_size is None or stated_size <= USUAL_FILE_BYTES:
                await self._fetch_usual(stated_size)
            else:
                await self._fetch_large(stated_size, stated_size, is_video=is_video)
        except TooManyBytes:
            await self._bytes_room.aclose()
            await self._fetch_large(USUAL_FILE_BYTES, MAX_FILE_BYTES, is_video=is_video)
        self._size = sum(map(len, self._chunks))

    async def close(self) -> None:
        """Give up the file's bytes and all its room."""
        self._chunks = ()
        await self._bytes_room.aclose()
        await self._frames_room.aclose()

    async def _fetch_usual(self, stated_size: int | None) -> None:
        if stated_size is None:
            room = self._lines.unsized.enter()
        else:
            room = self._lines.usual.enter(max(stated_size, _MIN_ROOM_PER_FILE))
        await self._bytes_room.enter_async_context(room)
        self._chunks, self.sha256 = await self.users[0].fetch(USUAL_FILE_BYTES)

    async def _fetch_large(self, min_bytes: int, max_bytes: int, *, is_video: bool) -> None:
        line = self._lines.large
        if is_video:  # it starts in the slow line, so that it need not be downloaded twice
            self._announce_slow()
            line = self._lines.slow
        await self._bytes_room.enter_async_context(line.enter(max_bytes))

        fitting_bytes = await self._bytes_that_fit(max_bytes)
        if fitting_bytes < min_bytes:
            raise NotEnoughMemory
        try:
            self._chunks, self.sha256 = await self.users[0].fetch(fitting_bytes)
        except TooManyBytes:
            if fitting_bytes < max_bytes:
                raise NotEnoughMemory from None
            raise

    async def _bytes_that_fit(self, wanted: int) -> int:
        if wanted <= _ALWAYS_FITS_BYTES:
            return wanted
        spare = await self._pool.scheduler.spare_memory()
        return min(wanted, max(spare, _ALWAYS_FITS_BYTES))

    async def _decode(self) -> Picture:
        scheduler = self._pool.scheduler
        if self._size and not self._chunks:  # an earlier try gave them up, and then failed or was cancelled
            await self._move_to_slow_line()
        result = await scheduler.decode_unless_slow(Chunks(self._chunks), self._frames_room, quick=self._quick)
        if not isinstance(result, SlowFile):
            return result
        if not self._is_slow:
            self._announce_slow()
            await self._move_to_slow_line()
        return await scheduler.decode_slow(Chunks(self._chunks), result, self._frames_room, quick=self._quick)

    def _announce_slow(self) -> None:
        for user in self.users:
            if user.on_slow:
                user.on_slow()
        self._is_slow = True

    async def _move_to_slow_line(self) -> None:
        """Leave the file's room to quicker ones. If it has to wait for other room, it does so without its bytes."""
        room = max(self._size, _MIN_ROOM_PER_FILE)
        await self._bytes_room.aclose()
        if not self._lines.slow.has_room(room):
            self._chunks = ()
        await self._bytes_room.enter_async_context(self._lines.slow.enter(room))
        if not self._chunks:
            self._chunks = await self._fetch_again()

    async def _fetch_again(self) -> Sequence[bytes]:
        """The bytes from any user's address, since one copy may have been deleted while another is still up."""
        *others, last = self.users
        for user in others:
            with suppress(PurrviewError):
                return await self._fetch_the_same(user)
        return await self._fetch_the_same(last)

    async def _fetch_the_same(self, user: User) -> Sequence[bytes]:
        try:
            chunks, sha256 = await user.fetch(self._size)
        except TooManyBytes:
            raise FileChanged from None
        if sha256 != self.sha256:
            raise FileChanged
        return chunks
