"""Keeping worker processes: starting them on demand, reusing them, and replacing those that fail."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from bot.imaging.content import Content
from bot.imaging.picture import DecoderBug, DecoderFailed, NotEnoughMemory, PictureError
from bot.imaging.workers.answers import Outcome
from bot.imaging.workers.confinement import Confinement
from bot.imaging.workers.process import Worker, WorkerLost
from bot.imaging.workers.protocol import Job

log = logging.getLogger(__name__)

IDLE_SECONDS = 30
MAX_TRIES = 2
MAX_JOBS_PER_WORKER = 2000  # which bounds what a leak in a library can take


class Supervisor:
    """Gives each job a worker to itself. How many run at once is up to the caller."""

    def __init__(self) -> None:
        self._idle: dict[Worker, asyncio.TimerHandle] = {}
        self._busy: set[Worker] = set()
        self._is_closed = False

    @property
    def pids(self) -> list[int]:
        """The IDs of the processes that are running."""
        return [worker.pid for worker in [*self._idle, *self._busy] if worker.pid]

    @property
    def has_idle_worker(self) -> bool:
        return bool(self._idle)

    async def decode(self, job: Job, data: Content, *, is_video: bool = False) -> Outcome:
        """Do a job. After a crash it gets another try in a new process, since an earlier file may be to blame."""
        for _ in range(MAX_TRIES):
            try:
                async with self._worker(is_video=is_video) as worker:
                    return await worker.decode(job, data)
            except WorkerLost as error:
                log.warning("A worker process was lost: %s", error)
                await self.stop_idle()  # whatever killed it may have killed those too
        raise DecoderFailed

    async def confinement(self) -> Confinement:
        """What confines a worker on this system."""
        try:
            async with self._worker(is_video=False) as worker:
                return await worker.start()
        except WorkerLost as error:
            log.error("A worker process was lost: %s", error)
            raise DecoderBug from error

    async def stop_idle(self) -> None:
        """Stop the workers that have nothing to do, and wait until their memory is free."""
        workers = list(self._idle)
        for worker in workers:
            self._stop(worker)
        for worker in workers:
            await worker.wait_until_stopped()

    def close(self) -> None:
        """Kill every worker, and start no more."""
        self._is_closed = True
        for worker in [*self._idle, *self._busy]:
            self._stop(worker)

    @asynccontextmanager
    async def _worker(self, *, is_video: bool) -> AsyncIterator[Worker]:
        if self._is_closed:
            raise asyncio.CancelledError  # as for work that was waiting for one of the pool's threads
        worker = self._take(is_video=is_video)
        worker.has_seen_video |= is_video
        self._busy.add(worker)
        try:
            yield worker
        except BaseException as error:
            if not _leaves_a_worker_sound(error):
                worker.stop()
            if self._is_closed:
                raise asyncio.CancelledError from None
            raise
        finally:
            self._busy.remove(worker)
            self._put_back(worker)

    def _take(self, *, is_video: bool) -> Worker:
        """An idle worker, or a new one. Videos keep to the same workers, so that few load FFmpeg."""
        if not self._idle:
            return Worker()
        latest_first = list(reversed(self._idle))
        worker = max(latest_first, key=lambda worker: worker.has_seen_video == is_video)
        self._idle.pop(worker).cancel()
        return worker

    def _put_back(self, worker: Worker) -> None:
        if worker.jobs_done >= MAX_JOBS_PER_WORKER:
            worker.stop()
        if not worker.is_stopped:
            self._idle[worker] = asyncio.get_running_loop().call_later(IDLE_SECONDS, self._retire, worker)

    def _retire(self, worker: Worker) -> None:
        """Stop a worker that has been idle, unless it is the last: the next upload should not wait for a start."""
        is_the_last = len(self._idle) == 1 and not self._busy
        if worker.has_seen_video or not is_the_last:
            self._stop(worker)

    def _stop(self, worker: Worker) -> None:
        timer = self._idle.pop(worker, None)
        if timer:
            timer.cancel()
        worker.stop()


def _leaves_a_worker_sound(error: BaseException) -> bool:
    """A refused file does. A library that hit a bug or was denied memory may be left in any state."""
    return isinstance(error, PictureError) and not isinstance(error, NotEnoughMemory | DecoderBug)
