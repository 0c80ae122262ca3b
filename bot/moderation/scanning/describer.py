"""Describing flagged pictures one at a time, behind the scans. In a flood, removing them comes first."""

import asyncio
import io
import logging
from collections.abc import Awaitable, Callable

from PIL import Image

from bot.imaging.picture import Picture
from bot.imaging.pool import Pool
from bot.priority import in_background

log = logging.getLogger(__name__)
MOST_WAITING = 400  # at about 30 kB each; past that, scans wait for room
FLOOD = range(4, 350)  # while this many wait and more keep coming, the scans get the processor
LULL, HEAD_START = 0.5, 0.05  # seconds. A removal takes less than the second, if it has the processor to itself
_PACKED_UP_TO = 200_000  # pixels


class Describer:
    def __init__(self, pool: Pool, describe: Callable[[str, Callable[[], Picture]], Awaitable[bytes]]) -> None:
        self._pool, self._describe = pool, describe
        self._turn, self._room = asyncio.Lock(), asyncio.Semaphore(MOST_WAITING)
        self._arrived = self._begun = self._at_last_look = 0

    async def start(self, sha256: str, picture: Picture) -> asyncio.Future[bytes | None]:
        """The signature to come, which is `None` if that fails."""
        (first, *others), busy = picture.frames, self._turn.locked()
        small = not others and first.mode == "RGB" and first.width * first.height <= _PACKED_UP_TO
        if not in_background() or (busy and not small):  # a person is waiting, or it is too large to keep
            await (described := asyncio.ensure_future(self._attempt(sha256, _whole(picture))))
            return described
        unpack = await self._pool.run(_packed, first) if busy else _whole(picture)
        await self._room.acquire()
        self._arrived += 1
        described = asyncio.ensure_future(self._in_turn(sha256, unpack))
        described.add_done_callback(lambda _: self._room.release())
        return described

    async def _in_turn(self, sha256: str, unpack: Callable[[], Picture]) -> bytes | None:
        async with self._turn:
            if self._arrived - self._begun == 1:
                await asyncio.sleep(HEAD_START)
            while self._arrived - self._begun in FLOOD and self._arrived > self._at_last_look:
                self._at_last_look = self._arrived
                await asyncio.sleep(LULL)
            self._begun += 1
            return await self._attempt(sha256, unpack)

    async def _attempt(self, sha256: str, unpack: Callable[[], Picture]) -> bytes | None:
        try:
            return await self._describe(sha256, unpack)
        except Exception:
            log.exception("Describing a picture failed")
            return None


def _whole(picture: Picture) -> Callable[[], Picture]:
    return lambda: picture


def _packed(frame: Image.Image) -> Callable[[], Picture]:
    """A tenth of the memory, at a loss far below what a signature notices."""
    frame.save(out := io.BytesIO(), "JPEG", quality=93)
    return lambda: Picture((Image.open(out).convert("RGB"),))
