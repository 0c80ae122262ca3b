"""The one pool in which pictures are worked on, away from the event loop."""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack
from typing import ParamSpec, TypeVar

from bot.imaging.content import Content
from bot.imaging.decode import HEAD, Source, decode, inspect, may_move, needs_worker
from bot.imaging.images import ImageSource
from bot.imaging.picture import NotEnoughMemory, Picture
from bot.imaging.resources import Resources, return_freed_memory, reuse_freed_memory
from bot.imaging.workers import Workers
from bot.priority import PrioritySemaphore

P = ParamSpec("P")
T = TypeVar("T")
DECODING_MEMORY = 256 << 20  # the most for one file in the bot's own process
WORKER_MEMORY = 2 << 30  # and in a worker
_ORDINARY_MEMORY = 28 << 20  # for each thread
_WORTH_RETURNING = 8 << 20
_SCENES_MEMORY = 30 << 20  # 64 frames of a 16:9 video
_SPARE_MEMORY = 64 << 20  # for all else that goes on meanwhile, and for a worker to start in
_MEMORY_A_THREAD, _MEMORY_A_WORKER = 192 << 20, 1 << 30


def usable_cores() -> int:
    return Resources().cores()


class Pool:
    """Threads, since Pillow, libvips and ONNX Runtime all release the GIL, and worker processes for what is risky."""

    def __init__(self, threads: int | None = None, resources: Resources | None = None) -> None:
        reuse_freed_memory()
        self._resources = resources or Resources()
        memory = self._resources.memory()
        self.threads = threads or max(1, min(self._resources.cores(), memory // _MEMORY_A_THREAD))
        self._executor, self._workers = ThreadPoolExecutor(self.threads, "imaging"), Workers()
        self._slots = PrioritySemaphore(self.threads + 1)  # one waits inside, so that no thread idles between two
        # Videos and heavy images take turns in a line of their own, where they hold up no ordinary picture.
        self._ordinary_memory = min(DECODING_MEMORY, self.threads * _ORDINARY_MEMORY)
        self._heavy_at_once = max(1, min(self.threads // 2, memory // _MEMORY_A_WORKER))
        self._ordinary, self._heavy = PrioritySemaphore(self._ordinary_memory), PrioritySemaphore(self._heavy_at_once)
        self._scenes = PrioritySemaphore((self._heavy_at_once + 1) * _SCENES_MEMORY)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)
        self._workers.close()

    async def run(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        async with self._slots.enter():
            running = asyncio.wrap_future(self._executor.submit(work, *args, **kwargs))
            try:
                return await asyncio.shield(running)
            except asyncio.CancelledError:
                await asyncio.wait([running])  # a thread cannot be stopped, so its room stays taken until it ends
                raise

    async def decode(self, data: Content, *, quick: bool = False, until: AsyncExitStack | None = None) -> Picture:
        """Large pictures take turns. The room for an animation's or a video's frames is kept `until` that closes."""
        if needs_worker(head := data[:HEAD]):
            source, scenes = None, _SCENES_MEMORY if may_move(head) else 0
        else:  # the header is read outside the line, so that a refusal comes at once
            source = await asyncio.to_thread(inspect, data, quick=quick)
            scenes = source.scenes_memory if isinstance(source, ImageSource) else 0
        async with AsyncExitStack() as attempt:
            if scenes:
                await attempt.enter_async_context(self._scenes.enter(scenes))
            picture = await self._decode(data, source, quick=quick)
            if until:
                until.push_async_exit(attempt.pop_all())
            return picture

    async def spare_memory(self) -> int:
        """How many bytes one large job may take now without endangering the process."""
        await asyncio.to_thread(return_freed_memory)
        return max(0, await asyncio.to_thread(self._resources.free_memory) - _SPARE_MEMORY)

    async def _decode(self, data: Content, source: Source | None, *, quick: bool) -> Picture:
        if source and source.memory <= self._ordinary_memory:
            async with self._ordinary.enter(source.memory):
                picture = await self.run(decode, source)
            # Freed memory is kept for the next picture, which is faster, except while a worker needs the room.
            if self._workers and source.memory > _WORTH_RETURNING:
                await asyncio.to_thread(return_freed_memory)
            return picture
        async with self._heavy.enter():
            memory = min(WORKER_MEMORY, await self.spare_memory() // self._heavy_at_once)
            if source and source.memory <= min(DECODING_MEMORY, memory * 2 // 3):
                await self._workers.end_an_idle_one()  # it holds about 55 MB, and this picture takes its place
                return await self.run(decode, source)
            if memory <= (source.memory if source else 0):
                raise NotEnoughMemory
            return await self._workers.decode(data, memory, quick=quick)
