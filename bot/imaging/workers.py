"""Worker processes, for the decoders that are not trusted beside the bot's token and for files that may not fit."""

import asyncio
import dataclasses
import logging
import multiprocessing
import threading
from multiprocessing.connection import Connection

import pebble

from bot.imaging import worker_process
from bot.imaging.content import Content
from bot.imaging.picture import DecoderFailed, NotEnoughMemory, Picture
from bot.imaging.spawning import bare_inheritance

log = logging.getLogger(__name__)
DEADLINE = 120
IDLE_SECONDS = 30
TRIES = 2
_LOST = (EOFError, OSError, RuntimeError)  # a pipe that ends, and Pebble's errors for a process or a pool that is gone


class Workers:
    """One process for each file that is decoded at once. They start on demand, and end when they have been idle."""

    def __init__(self) -> None:
        self._idle: dict[_Worker, asyncio.TimerHandle] = {}
        self._busy: set[_Worker] = set()
        self._closed = False

    def __len__(self) -> int:
        return len(self._idle) + len(self._busy)

    async def decode(self, data: Content, memory: int, *, quick: bool) -> Picture:
        """With at most `memory` bytes. After a crash or a hang, the file is tried once more in a new process."""
        for _ in range(TRIES):
            if self._closed:
                raise asyncio.CancelledError  # as for work that was waiting for a thread
            worker = self._take()
            try:
                return await asyncio.to_thread(worker.decode, data, memory, quick=quick)
            except _LOST as error:
                log.warning("A decoder crashed or hung (%s)", type(error).__name__)
                worker.stop()
            except (MemoryError, NotEnoughMemory):
                worker.stop()  # a library that was refused memory may be left in any state
                raise NotEnoughMemory from None
            except asyncio.CancelledError:
                worker.stop()
                raise
            finally:
                self._put_back(worker)
        raise DecoderFailed

    async def end_an_idle_one(self) -> None:
        """Returns once its memory is free."""
        if worker := next(iter(self._idle), None):
            self._end(worker)
            await asyncio.to_thread(worker.wait_until_stopped)

    def close(self) -> None:
        self._closed = True
        for worker in [*self._idle, *self._busy]:
            self._end(worker)

    def _take(self) -> "_Worker":
        if self._idle:
            worker, timer = self._idle.popitem()
            timer.cancel()
        else:
            worker = _Worker()
        self._busy.add(worker)
        return worker

    def _put_back(self, worker: "_Worker") -> None:
        self._busy.remove(worker)
        if not worker.stopped:
            self._idle[worker] = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._end, worker)

    def _end(self, worker: "_Worker") -> None:
        if timer := self._idle.pop(worker, None):
            timer.cancel()
        worker.stop()


class _Worker:
    """A Pebble pool of one process, so that a crash costs one file, and a pipe to that process."""

    def __init__(self) -> None:
        self.stopped = False
        self._started: tuple[pebble.ProcessPool, Connection] | None = None
        self._starting = threading.Lock()
        self._stopping = threading.Thread(target=self._stop, name="stopping a worker")

    def decode(self, data: Content, memory: int, *, quick: bool) -> Picture:
        """Blocks. The pipe ends if the process does, whether it crashed or Pebble killed it at the deadline."""
        pool, pipe = self._start()
        rest = pool.schedule(worker_process.decode_file, (len(data), memory), {"quick": quick}, DEADLINE)
        frames = []
        while (message := pipe.recv()) is not None:
            if isinstance(message, slice):
                pipe.send_bytes(data[message])
            else:
                frames.append(message)
        return dataclasses.replace(rest.result(DEADLINE), frames=tuple(frames))

    def stop(self) -> None:
        """Returns at once."""
        if not self.stopped:
            self.stopped = True
            self._stopping.start()

    def wait_until_stopped(self) -> None:
        self._stopping.join()

    def _start(self) -> tuple[pebble.ProcessPool, Connection]:
        with self._starting:
            if self.stopped:
                raise EOFError
            if not self._started:
                context = multiprocessing.get_context("spawn")
                ours, theirs = context.Pipe()
                # With their end closed here, Pebble cannot start a replacement by itself, outside `bare_inheritance`.
                with theirs, bare_inheritance():
                    pool = pebble.ProcessPool(1, 0, worker_process.prepare, (theirs,), context)
                    self._started = pool, ours
                    if not pool.active:  # asking starts it
                        raise EOFError
            return self._started

    def _stop(self) -> None:
        with self._starting:
            if self._started:
                self._started[0].stop()  # type: ignore[no-untyped-call]
                self._started[0].join()
