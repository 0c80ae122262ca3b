"""The one pool in which pictures are worked on: worker processes for files, and threads for their small frames."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack

from bot.imaging.content import Content
from bot.imaging.failures import Failures
from bot.imaging.heap import keep_no_freed_memory, return_freed_memory, reuse_freed_memory
from bot.imaging.picture import Picture
from bot.imaging.resources import Resources
from bot.imaging.workers.confinement import Confinement
from bot.imaging.workers.scheduler import Scheduler, SlowFile
from bot.priority import PrioritySemaphore

_MEMORY_PER_THREAD = 192 << 20
_TRIM_EVERY_SECONDS = 0.5
_SMALL_HOST_CACHE_SHARE = 0.25


def usable_cores() -> int:
    """How many cores this process can keep busy."""
    return Resources().cores()


class Pool:
    """Keeps all work on pictures off the event loop, and a stranger's bytes out of the bot's own process."""

    def __init__(
        self, threads: int | None = None, resources: Resources | None = None, *, memory_limit_mb: int | None = None
    ) -> None:
        if resources is None:
            resources = Resources(memory_limit=memory_limit_mb * 1_000_000 if memory_limit_mb else None)
        self.memory = resources.memory()
        self._is_small_host = resources.is_small_host()
        if self._is_small_host:
            keep_no_freed_memory()
        else:
            reuse_freed_memory()
        self.threads = threads or max(1, min(resources.cores(), self.memory // _MEMORY_PER_THREAD))
        self.scheduler = Scheduler(self.threads, resources)
        self.failures = Failures()
        self._executor = ThreadPoolExecutor(self.threads, "imaging")
        self._places = PrioritySemaphore(self.threads + 1)  # one waits inside, so that no thread idles between two
        self._trimmed_at = time.monotonic()

    def close(self) -> None:
        """Drop the work that waits, and kill the workers."""
        self._executor.shutdown(wait=False, cancel_futures=True)
        self.scheduler.close()

    def cache_size(self, usual_size: int) -> int:
        """How large a cache of work on pictures may be. A small host needs that memory for decoding."""
        if self._is_small_host:
            return int(usual_size * _SMALL_HOST_CACHE_SHARE)
        return usual_size

    async def run[**P, T](self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        """Run `work` in a thread. It is for frames that are already decoded, never for a stranger's file."""
        is_idle = self._places.has_room(self.threads + 1)
        if not is_idle:  # a lone upload should not wait for this
            self._trim_now_and_then()
        async with self._places.enter():
            running = asyncio.wrap_future(self._executor.submit(work, *args, **kwargs))
            try:
                return await asyncio.shield(running)
            except asyncio.CancelledError:
                await asyncio.wait([running])  # a thread cannot be stopped, so its place stays taken until it ends
                raise

    async def decode(self, data: Content, *, quick: bool = False) -> Picture:
        """Decode a file in a worker process. `quick` is as in `inspect`."""
        async with AsyncExitStack() as frames_room:
            result = await self.scheduler.decode_unless_slow(data, frames_room, quick=quick)
            if isinstance(result, SlowFile):
                return await self.scheduler.decode_slow(data, result, frames_room, quick=quick)
            return result

    async def confinement(self) -> Confinement:
        """What confines a worker on this system, as one that has been started reports it."""
        return await self.scheduler.supervisor.confinement()

    def _trim_now_and_then(self) -> None:
        """Under load the model's buffers land all over the heap, and the holes that they leave would stay resident."""
        now = time.monotonic()
        if now - self._trimmed_at >= _TRIM_EVERY_SECONDS:
            self._trimmed_at = now
            self._executor.submit(return_freed_memory)
