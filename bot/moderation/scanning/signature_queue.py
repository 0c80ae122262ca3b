"""Making the signatures of cases' pictures, one at a time and behind the scans: in a flood, removals come first."""

import asyncio
import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from PIL import Image

from bot.cache import Cache
from bot.imaging.files import PictureFile
from bot.imaging.picture import Picture
from bot.imaging.pool import Pool
from bot.matching import as_flagged, signature_of
from bot.priority import in_background, lowest_priority

log = logging.getLogger(__name__)

MAX_WAITING = 400  # at about 30 kB each; past that, scans wait for room
_MAX_HELD_BACK = 350  # more would soon leave the scans no room
MAX_HOLD_BACK_SECONDS = 20  # a busy bot is always checking something, and a restart loses what still waits
_MAX_COMPRESSED_PIXELS = 200_000
_CACHE_BYTES = 4 << 20
_CACHE_BYTES_PER_ITEM = 400
_CACHE_SECONDS = 3600

type FutureSignature = asyncio.Future[bytes | None]  # `None` if it could not be made


@dataclass
class _Job:
    """A picture that waits for its signature."""

    sha256: str
    picture: Picture | bytes  # bytes are a JPEG of our own making, which takes a tenth of the memory
    flagged: bool
    signature: FutureSignature
    held_back_until: float  # by the event loop's clock


class SignatureQueue:
    """Makes signatures at the lowest priority unless somebody waits for one, and keeps the latest."""

    def __init__(self, pool: Pool) -> None:
        self._pool = pool
        self._finished: Cache[str, bytes] = Cache(
            "signatures", size=pool.cache_size(_CACHE_BYTES), lifetime=_CACHE_SECONDS, weight=_cached_size
        )
        self._jobs: dict[str, _Job] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._turn = asyncio.Lock()
        self._room = asyncio.Semaphore(MAX_WAITING)
        self._running_checks = 0
        self._load_changed = asyncio.Event()

    @contextmanager
    def giving_way(self) -> Iterator[None]:
        """Hold signatures back while a picture is checked or its case is stored.

        Priority alone cannot: the pool looks idle whenever the scans wait for a download, a decoder or the database.
        """
        self._running_checks += 1
        try:
            yield
        finally:
            self._running_checks -= 1
            self._load_changed.set()

    async def start(self, file: PictureFile, *, flagged: bool = False) -> FutureSignature:
        """Have a file's signature made. Once a picture is known to be `flagged`, its signature keeps saying so."""
        known = self._known(file.sha256, flagged)
        if known is not None:
            return known
        picture = await file.picture()
        must_wait = self._turn.locked()
        if not in_background() or (must_wait and not _is_small_still(picture)):
            return await self._make_at_once(file.sha256, picture, flagged)
        if must_wait:
            jpeg = await self._pool.run(_compress, picture)
            return await self._enqueue(file.sha256, jpeg, flagged)
        return await self._enqueue(file.sha256, picture, flagged)

    async def finish(self, sha256: str) -> bytes | None:
        """A file's signature, if it is made or under way. One under way is made now, at the caller's priority."""
        job = self._jobs.get(sha256)
        if job is None:
            return self._finished.peek(sha256)
        await self._make(job)
        return job.signature.result()

    def _known(self, sha256: str, flagged: bool) -> FutureSignature | None:
        job = self._jobs.get(sha256)
        if job is not None:
            job.flagged |= flagged
            return job.signature
        data = self._finished.peek(sha256)
        if data is None:
            return None
        if flagged:
            data = as_flagged(data)
            self._finished.put(sha256, data)
        signature: FutureSignature = asyncio.get_running_loop().create_future()
        signature.set_result(data)
        return signature

    async def _make_at_once(self, sha256: str, picture: Picture, flagged: bool) -> FutureSignature:
        """For when a person is waiting, or the picture is too large to keep."""
        data = await self._try_to_compute(picture)
        signature = self._known(sha256, flagged)
        if signature is None:
            signature = self._add_job(sha256, picture, flagged).signature
        if not signature.done():
            self._complete(self._jobs[sha256], data)
        return signature

    async def _enqueue(self, sha256: str, picture: Picture | bytes, flagged: bool) -> FutureSignature:
        await self._room.acquire()
        known = self._known(sha256, flagged)  # another copy of the file may have come meanwhile
        if known is not None:
            self._room.release()
            return known
        job = self._add_job(sha256, picture, flagged)
        with lowest_priority():
            task = asyncio.create_task(self._make_in_turn(job))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _: self._room.release())
        return job.signature

    def _add_job(self, sha256: str, picture: Picture | bytes, flagged: bool) -> _Job:
        loop = asyncio.get_running_loop()
        job = _Job(sha256, picture, flagged, loop.create_future(), loop.time() + MAX_HOLD_BACK_SECONDS)
        self._jobs[sha256] = job
        self._load_changed.set()
        return job

    async def _make_in_turn(self, job: _Job) -> None:
        async with self._turn:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(job.held_back_until):
                    await self._wait_for_a_lull()
            await self._make(job)

    async def _wait_for_a_lull(self) -> None:
        while self._running_checks and len(self._jobs) < _MAX_HELD_BACK:
            self._load_changed.clear()
            await self._load_changed.wait()

    async def _make(self, job: _Job) -> None:
        if job.signature.done():
            return
        data = await self._try_to_compute(job.picture)
        # A caller that could not wait for the job's turn may have finished it meanwhile.
        if not job.signature.done():
            self._complete(job, data)

    def _complete(self, job: _Job, data: bytes | None) -> None:
        if data is not None:
            if job.flagged:
                data = as_flagged(data)
            self._finished.put(job.sha256, data)
        del self._jobs[job.sha256]
        job.signature.set_result(data)
        self._load_changed.set()

    async def _try_to_compute(self, picture: Picture | bytes) -> bytes | None:
        try:
            return await self._pool.run(_compute, picture)
        except Exception:
            log.exception("Making a picture's signature failed")
            return None


def _is_small_still(picture: Picture) -> bool:
    frame = picture.frames[0]
    return len(picture.frames) == 1 and frame.mode == "RGB" and frame.width * frame.height <= _MAX_COMPRESSED_PIXELS


def _compress(picture: Picture) -> bytes:
    """The loss is far below what a signature notices."""
    jpeg = io.BytesIO()
    picture.frames[0].save(jpeg, "JPEG", quality=93)
    return jpeg.getvalue()


def _compute(picture: Picture | bytes) -> bytes:
    if isinstance(picture, bytes):
        frame = Image.open(io.BytesIO(picture), formats=["JPEG"]).convert("RGB")
        picture = Picture((frame,))
    return signature_of(picture)


def _cached_size(signature: bytes) -> int:
    return len(signature) + _CACHE_BYTES_PER_ITEM
