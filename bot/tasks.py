"""Background tasks that are held, logged and stopped together."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine, Hashable
from typing import Any

from bot.errors import PurrviewError

log = logging.getLogger(__name__)


class Tasks:
    """The background work of one owner. A task's failure is logged, and stops no other task."""

    def __init__(self) -> None:
        self._running: set[asyncio.Task[None]] = set()
        self._closed = False

    def start(self, work: Coroutine[Any, Any, None]) -> None:
        """Run `work` in the background, unless these tasks have been closed."""
        if self._closed:
            work.close()
            return
        task = asyncio.create_task(work, name=getattr(work, "__qualname__", None))
        self._running.add(task)
        task.add_done_callback(self._finished)

    def repeat(self, chore: Callable[[], Awaitable[None]], *, every: float) -> None:
        """Run `chore` after each pause of `every` seconds, whether or not it failed last time."""

        async def loop() -> None:
            while True:
                await asyncio.sleep(every)
                try:
                    await chore()
                except Exception as error:  # noqa: BLE001
                    _report(chore.__qualname__, error)

        self.start(loop())

    async def close(self, grace: float = 0) -> None:
        """Start nothing more, let what runs finish for `grace` seconds, and cancel the rest."""
        self._closed = True
        if grace and self._running:
            await asyncio.wait(self._running, timeout=grace)
        for task in self._running:
            task.cancel()
        if self._running:
            await asyncio.wait(self._running)

    def _finished(self, task: asyncio.Task[None]) -> None:
        self._running.discard(task)
        if task.cancelled():
            return
        error = task.exception()
        if error:
            _report(task.get_name(), error)


class Rounds[Key: Hashable]:
    """Work that catches up with some state: for each key one round at a time, and another if it was asked for since."""

    def __init__(self, work: Callable[[Key], Awaitable[object]]) -> None:
        """`work` returns something true if there is more to do."""
        self._work = work
        self._wanted: set[Key] = set()
        self._running: set[Key] = set()

    async def run(self, key: Key) -> None:
        """Do the rounds, or return at once if another caller is doing them."""
        self._wanted.add(key)
        if key in self._running:
            return
        self._running.add(key)
        try:
            while key in self._wanted:
                self._wanted.discard(key)
                if await self._work(key):
                    self._wanted.add(key)
        finally:
            self._running.discard(key)


def failures_in(error: BaseException) -> list[BaseException]:
    """What really went wrong: the errors that a task group wrapped, at any depth, or else the error itself."""
    if not isinstance(error, BaseExceptionGroup):
        return [error]
    return [failure for inner in error.exceptions for failure in failures_in(inner)]


def _report(name: str, error: BaseException) -> None:
    for failure in failures_in(error):
        if isinstance(failure, PurrviewError):
            log.warning("%s stopped: %s", name, failure)
        else:
            log.error("%s failed", name, exc_info=failure)
