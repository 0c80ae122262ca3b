"""The locks that guard cases. A server belongs to one process, so locks in memory are enough."""

import asyncio
from collections.abc import AsyncIterator, Hashable, Iterable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from weakref import WeakValueDictionary


class CaseLocks:
    """To rule out deadlock, take them in this order: messages, then people, then the server."""

    def __init__(self) -> None:
        self._locks: WeakValueDictionary[Hashable, asyncio.Lock] = WeakValueDictionary()

    def message(self, message_id: int) -> asyncio.Lock:
        """Held from reading an upload's cases to saving them, and while it is being removed."""
        return self._lock(("message", message_id))

    def person(self, guild_id: int, user_id: int | None) -> asyncio.Lock:
        """Held while a person's timeout is given or lifted."""
        return self._lock(("person", guild_id, user_id))

    def server(self, guild_id: int) -> asyncio.Lock:
        """Held while a decision or a removal is stored, and never while Discord is waited for."""
        return self._lock(("server", guild_id))

    def messages(self, message_ids: Iterable[int]) -> AbstractAsyncContextManager[None]:
        return _holding([self.message(message_id) for message_id in sorted(set(message_ids))])

    def people(self, guild_id: int, user_ids: Iterable[int]) -> AbstractAsyncContextManager[None]:
        return _holding([self.person(guild_id, user_id) for user_id in sorted(set(user_ids))])

    def _lock(self, key: Hashable) -> asyncio.Lock:
        return self._locks.setdefault(key, asyncio.Lock())


@asynccontextmanager
async def _holding(locks: Iterable[asyncio.Lock]) -> AsyncIterator[None]:
    async with AsyncExitStack() as held:
        for lock in locks:
            await held.enter_async_context(lock)
        yield
