"""Who goes first: people's commands, then each server's background work in turn."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from contextvars import ContextVar

from bot.errors import Busy

_background: ContextVar[int | None] = ContextVar("background", default=None)
_Line = deque[tuple[int, asyncio.Future[None]]]


@contextmanager
def background(guild_id: int = 0) -> Iterator[None]:
    """Mark the work inside, and the tasks that it starts, as work that no person is waiting for."""
    token = _background.set(guild_id)
    try:
        yield
    finally:
        _background.reset(token)


def in_background() -> bool:
    return _background.get() is not None


class PrioritySemaphore:
    """A weighted semaphore with bounded lines. Background work enters only when no person is waiting."""

    def __init__(self, capacity: int, *, line: int = 512) -> None:
        self._capacity = self._free = capacity
        self._longest_line = line
        self._people: _Line = deque()
        self._servers: dict[int, _Line] = {}  # in turn order, so that one server's raid holds up no other

    @asynccontextmanager
    async def enter(self, weight: int = 1) -> AsyncIterator[None]:
        """Wait for room. What is heavier than the whole capacity goes through alone."""
        guild_id = _background.get()
        if (len(self._people) if guild_id is None else sum(map(len, self._servers.values()))) >= self._longest_line:
            raise Busy
        line = self._people if guild_id is None else self._servers.setdefault(guild_id, deque())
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
        while self._people or self._servers:
            guild_id = None if self._people else next(iter(self._servers))
            line = self._people if guild_id is None else self._servers[guild_id]
            if line:
                weight, turn = line[0]
                if not turn.cancelled():
                    if weight > self._free:
                        return
                    self._free -= weight
                    turn.set_result(None)
                line.popleft()
            if guild_id is not None:
                del self._servers[guild_id]
                if line:
                    self._servers[guild_id] = line
