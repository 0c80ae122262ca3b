"""One worker process, as the bot sees it."""

import asyncio
import logging
import subprocess
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import IO

from bot.imaging.content import Content
from bot.imaging.picture import DecoderBug
from bot.imaging.workers.answers import Conversation, Outcome, read_greeting
from bot.imaging.workers.confinement import Confinement
from bot.imaging.workers.protocol import OUT_OF_TIME_STATUS, Job, ProtocolError
from bot.imaging.workers.spawning import spawn

log = logging.getLogger(__name__)

START_SECONDS = 60
# A worker ends itself when it is out of CPU time. One that hangs, or has been taken over, is killed by the clock.
GRACE_SECONDS = 20
_WALL_SECONDS_PER_CPU_SECOND = 1.5


class WorkerLost(Exception):
    """A worker died or sent garbage. The text says which."""


class Worker:
    """A process and the thread that talks to it, so that no pipe ever blocks the event loop."""

    def __init__(self) -> None:
        self.is_stopped = False
        self.jobs_done = 0
        self.has_seen_video = False
        self._thread = ThreadPoolExecutor(1, "worker")
        self._process: subprocess.Popen[bytes] | None = None
        self._confinement: Confinement | None = None
        self._to_worker: IO[bytes]
        self._from_worker: IO[bytes]

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    async def start(self) -> Confinement:
        """Start the process unless it is running, and return what confines it."""
        if self._confinement is None:
            try:
                self._confinement = await self._in_thread(self._start, START_SECONDS)
            except (OSError, ProtocolError) as error:
                log.error("No worker process could be started: %r", error)
                raise DecoderBug from error
        return self._confinement

    async def decode(self, job: Job, data: Content) -> Outcome:
        """Have the file decoded. If that runs out of time, the worker is stopped."""
        await self.start()
        conversation = Conversation(self._to_worker, self._from_worker, job, data)
        seconds = job.max_cpu_seconds * _WALL_SECONDS_PER_CPU_SECOND + GRACE_SECONDS
        self.jobs_done += 1
        try:
            await self._in_thread(lambda: self._hold(conversation), seconds)
        except TimeoutError:
            self.stop()
            return Outcome(conversation.outcome.cost, ran_out_of_time=True)
        return conversation.outcome

    def stop(self) -> None:
        """Kill the process, and return at once."""
        if self.is_stopped:
            return
        self.is_stopped = True
        if self._process:
            self._process.kill()
        self._cleaned_up = self._thread.submit(self._clean_up)
        self._thread.shutdown(wait=False)

    async def wait_until_stopped(self) -> None:
        """Wait, after `stop`, until its memory is free."""
        await asyncio.shield(asyncio.wrap_future(self._cleaned_up))

    async def _in_thread[T](self, work: Callable[[], T], seconds: float) -> T:
        if self.is_stopped:
            raise WorkerLost("it was stopped")
        async with asyncio.timeout(seconds):
            return await asyncio.wrap_future(self._thread.submit(work))

    def _start(self) -> Confinement:
        process = self._process = spawn()
        assert process.stdin and process.stdout and process.stderr  # noqa: PT018
        self._to_worker = process.stdin
        self._from_worker = process.stdout
        try:
            return read_greeting(process.stdout)
        except EOFError:
            last_words = process.stderr.read().decode(errors="replace")
        if not last_words:
            raise WorkerLost(f"it ended with status {process.wait()} as it started")
        log.error("A worker process failed as it started:\n%s", last_words)
        raise DecoderBug

    def _hold(self, conversation: Conversation) -> None:
        assert self._process
        try:
            conversation.hold()
        except ProtocolError as error:
            raise WorkerLost(f"it sent {error}") from None
        except EOFError, OSError:
            status = self._process.wait()
            if status == OUT_OF_TIME_STATUS:
                raise TimeoutError from None
            raise WorkerLost(f"it ended with status {status}") from None

    def _clean_up(self) -> None:
        if self._process is None:
            return
        self._process.kill()  # it may have been starting when `stop` was called
        self._process.wait()
        for pipe in filter(None, (self._process.stdin, self._process.stdout, self._process.stderr)):
            with suppress(OSError):  # closing flushes, and nobody reads any more
                pipe.close()
