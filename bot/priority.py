"""Who goes first: people's commands, then background work."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from contextvars import ContextVar

from bot.errors import Busy

_background = ContextVar("background", default=False)


@contextmanager
def background() -> Iterator[None]:
    """Mark the work inside, and the tasks that it starts, as work that no person is waiting for."""
    token = _background.set(True)
    try:
        yield
    finally:
        _background.reset(token)


def in_background() -> bool:
    return _background.get()


class PrioritySemaphore:
    """A weighted semaphore with two bounded lines. Background work enters only when no person is waiting."""

    def __init__(self, capacity: int, *, line: int = 512) -> None:
        self._capacity = self._free = capacity
        self._longest_line = line
        self._people: deque[tuple[int, asyncio.Future[None]]] = deque()
        self._background: deque[tuple[int, asyncio.Future[None]]] = deque()

    @asynccontextmanager
    async def enter(self, weight: int = 1) -> AsyncIterator[None]:
        """Wait for room. What is heavier than the whole capacity goes through alone."""
        line = self._background if in_background() else self._people
        if len(line) >= self._longest_line:
            raise Busy
        weight = min(weight, self._capacity)
        turn = asyncio.get_running_loop().create_future()
        line.append((weight, turn))
        self._admit()
        try:
            await turn
            yield
        finally:
            if turn.cancelled():
                with suppress(ValueError):
                    line.remove((weight, turn))
            else:
                self._free += weight
            self._admit()

    def _admit(self) -> None:
        while line := self._people or self._background:
            weight, turn = line[0]
            if not turn.cancelled():
                if weight > self._free:
                    return
                self._free -= weight
                turn.set_result(None)
            line.popleft()
