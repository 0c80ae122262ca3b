"""Background tasks that are held, logged and stopped together."""

import asyncio
import logging
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any

from bot.errors import PurrviewError

log = logging.getLogger(__name__)


class Tasks:
    def __init__(self) -> None:
        self._running: set[asyncio.Task[None]] = set()
        self._closed = False

    def start(self, work: Coroutine[Any, Any, None]) -> None:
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
        if not task.cancelled() and (error := task.exception()):
            _report(task.get_name(), error)


class Rounds:
    """Work that catches up with a server's state: one round at a time, and one more if it was asked for meanwhile."""

    def __init__(self, work: Callable[[int], Awaitable[object]]) -> None:
        """`work` returns something true if there is more to do."""
        self._work = work
        self._wanted: set[int] = set()
        self._running: set[int] = set()

    async def run(self, guild_id: int) -> None:
        """Do the rounds, or return at once if another caller is doing them."""
        self._wanted.add(guild_id)
        if guild_id in self._running:
            return
        self._running.add(guild_id)
        try:
            while guild_id in self._wanted:
                self._wanted.discard(guild_id)
                if await self._work(guild_id):
                    self._wanted.add(guild_id)
        finally:
            self._running.discard(guild_id)


def _report(name: str, error: BaseException) -> None:
    if isinstance(error, PurrviewError):
        log.warning("%s stopped: %s", name, error)
    else:
        log.error("%s failed", name, exc_info=error)
