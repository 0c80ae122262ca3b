"""Who goes first: people's commands, then each server's background work in turn, then work that can wait."""

import asyncio
from collections import deque
from collections.abc import AsyncIterator, Iterator
from contextlib import AbstractContextManager, asynccontextmanager, contextmanager, suppress
from contextvars import ContextVar
from enum import Enum, auto
from typing import NamedTuple

from bot.errors import Busy


class _Priority(Enum):
    PERSON = auto()
    BACKGROUND = auto()
    LOWEST = auto()


class _Work(NamedTuple):
    """What the running task is doing, and for which server."""

    priority: _Priority
    guild_id: int = 0


class _Waiter(NamedTuple):
    """A task in line, and the future that lets it in."""

    weight: int
    admitted: asyncio.Future[None]


_FOR_A_PERSON = _Work(_Priority.PERSON)
_current_work: ContextVar[_Work] = ContextVar("work", default=_FOR_A_PERSON)


def background(guild_id: int = 0) -> AbstractContextManager[None]:
    """Mark the work inside, and the tasks that it starts, as work that no person is waiting for."""
    return _marked(_Work(_Priority.BACKGROUND, guild_id))


def lowest_priority() -> AbstractContextManager[None]:
    """Mark the work inside as background work that gives way to all other."""
    return _marked(_Work(_Priority.LOWEST))


def in_background() -> bool:
    """Whether the running task does work that no person is waiting for."""
    return _current_work.get().priority is not _Priority.PERSON


@contextmanager
def _marked(work: _Work) -> Iterator[None]:
    token = _current_work.set(work)
    try:
        yield
    finally:
        _current_work.reset(token)


class PrioritySemaphore:
    """A weighted semaphore with bounded lines. Work enters only when none of a higher priority is waiting."""

    def __init__(self, capacity: int, *, line: int = 512) -> None:
        """`line` is how many may wait at each priority."""
        self._capacity = capacity
        self._free = capacity
        self._max_waiting = line
        # Each priority has a line for each server, in turn order, so that one raid holds up no other server.
        self._lines: dict[_Priority, dict[int, deque[_Waiter]]] = {priority: {} for priority in _Priority}

    def has_room(self, weight: int = 1) -> bool:
        """Whether `enter` would let the running task in without a wait."""
        own_priority = _current_work.get().priority
        for priority, lines in self._lines.items():
            if lines and priority.value <= own_priority.value:
                return False
        return min(weight, self._capacity) <= self._free

    @asynccontextmanager
    async def enter(self, weight: int = 1) -> AsyncIterator[None]:
        """Wait for room. What is heavier than the whole capacity goes through alone."""
        work = _current_work.get()
        lines = self._lines[work.priority]
        if sum(map(len, lines.values())) >= self._max_waiting:
            raise Busy
        waiter = _Waiter(min(weight, self._capacity), asyncio.get_running_loop().create_future())
        line = lines.setdefault(work.guild_id, deque())
        line.append(waiter)
        self._admit()
        try:
            await waiter.admitted
            yield
        finally:
            if waiter.admitted.cancelled():
                with suppress(ValueError):
                    line.remove(waiter)
            else:
                self._free += waiter.weight
            self._admit()

    def _admit(self) -> None:
        """Let waiters in, by priority and then by turn, until the next one does not fit."""
        for lines in self._lines.values():
            while lines:
                guild_id, line = next(iter(lines.items()))
                if line and not self._admit_first(line):
                    return
                del lines[guild_id]
                if line:
                    lines[guild_id] = line

    def _admit_first(self, line: deque[_Waiter]) -> bool:
        """Returns whether the line has moved on."""
        waiter = line[0]
        if not waiter.admitted.cancelled():
            if waiter.weight > self._free:
                return False
            self._free -= waiter.weight
            waiter.admitted.set_result(None)
        line.popleft()
        return True
