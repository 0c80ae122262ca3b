"""The one pool in which pictures are worked on, away from the event loop."""

import asyncio
import ctypes
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import ParamSpec, TypeVar

from bot.imaging.decode import decode, inspect
from bot.imaging.picture import Picture
from bot.priority import PrioritySemaphore

P = ParamSpec("P")
T = TypeVar("T")
DECODING_MEMORY = 256 << 20
_M_MMAP_THRESHOLD = -3


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _give_memory_back() -> None:
    """Left to itself, glibc keeps freed pictures' memory for each thread. This trades some page faults for it."""
    with suppress(OSError):  # another C library
        ctypes.CDLL("libc.so.6").mallopt(_M_MMAP_THRESHOLD, 1 << 20)


class Pool:
    """Threads are enough: Pillow, PyAV and ONNX Runtime all release the GIL."""

    def __init__(self, threads: int | None = None) -> None:
        _give_memory_back()
        self.threads = threads or usable_cores()
        self._executor = ThreadPoolExecutor(self.threads, "imaging")
        self._slots = PrioritySemaphore(self.threads + 1)  # one waits inside, so that no thread idles between two
        self._memory = PrioritySemaphore(DECODING_MEMORY)

    def close(self) -> None:
        self._executor.shutdown(wait=False, cancel_futures=True)

    async def run(self, work: Callable[P, T], *args: P.args, **kwargs: P.kwargs) -> T:
        async with self._slots.enter():
            running = asyncio.wrap_future(self._executor.submit(work, *args, **kwargs))
            try:
                return await asyncio.shield(running)
            except asyncio.CancelledError:
                await asyncio.wait([running])  # a thread cannot be stopped, so its room stays taken until it ends
                raise

    async def decode(self, data: bytes) -> Picture:
        """Large pictures take turns, so that several never sit in memory together."""
        # The header is read outside the line, so that a refusal comes at once.
        source = await asyncio.to_thread(inspect, data)
        async with self._memory.enter(source.memory):
            return await self.run(decode, source)
