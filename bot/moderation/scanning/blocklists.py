"""Each server's blocks and safe marks, ready for quick look-ups."""

import asyncio
from collections.abc import Awaitable, Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from bot.cache import Cache
from bot.matching import Index, is_outdated
from bot.storage.database import DatabaseUnavailable
from bot.storage.marks import Marks

BLOCKLISTS_BYTES = 68_000_000  # for all servers. It holds twelve full lists of any kind of picture
_SAFE_INDEXES_BYTES = 4_000_000
_BYTES_PER_HASH = 150
_BYTES_PER_SERVER = 1000
_CACHE_SECONDS = 6 * 3600
_PAGE_SECONDS = 90

type _Entry = tuple[str, bytes]  # a SHA-256 and a signature


@dataclass(frozen=True)
class Blocklist:
    """What one server's moderators have decided about pictures, by SHA-256."""

    safe: frozenset[str]  # in every channel
    blocked: Index
    origins: Mapping[str, int | None] = field(default_factory=dict)  # each entry's import, or None for an own one
    outdated: frozenset[str] = frozenset()  # entries that get a new signature when their exact file is seen
    safe_if_age_restricted: frozenset[str] = frozenset()  # marks that were made in age-restricted channels

    @property
    def nbytes(self) -> int:
        hash_count = len(self.safe) + len(self.safe_if_age_restricted) + len(self.origins) + len(self.outdated)
        return _BYTES_PER_SERVER + self.blocked.nbytes + _BYTES_PER_HASH * hash_count

    def safe_hashes(self, *, age_restricted: bool = False) -> frozenset[str]:
        """The files that are marked safe for such a channel."""
        if age_restricted and self.safe_if_age_restricted:
            return self.safe | self.safe_if_age_restricted
        return self.safe

    def is_imported(self, sha256: str) -> bool:
        """Whether an entry comes from another server's list."""
        return bool(self.origins.get(sha256))


class Blocklists:
    """Keeps the busiest servers' lists in memory, without their signatures, which a look-up needs only a few of."""

    def __init__(self, marks: Marks) -> None:
        self._marks = marks
        # A list that is larger than its whole cache is kept too, at the cost of the others' places.
        self._blocklists: Cache[int, Blocklist] = Cache(
            "blocklists",
            size=BLOCKLISTS_BYTES,
            lifetime=_CACHE_SECONDS,
            weight=lambda blocklist: min(blocklist.nbytes, BLOCKLISTS_BYTES),
        )
        self._safe_indexes: Cache[int, Index] = Cache(
            "safe_indexes",
            size=_SAFE_INDEXES_BYTES,
            lifetime=_CACHE_SECONDS,
            weight=lambda index: min(_BYTES_PER_SERVER + index.nbytes, _SAFE_INDEXES_BYTES),
        )
        self._building = asyncio.Lock()  # one at a time, since building takes more memory than keeping

    async def of(self, guild_id: int) -> Blocklist:
        """A server's list, as it was after the last call of `changed`."""
        return await self._blocklists.get(guild_id, partial(self._load, guild_id))

    async def safe_index(self, guild_id: int) -> Index:
        """An index of all that a server has marked safe. It is needed only before the bot acts alone."""
        return await self._safe_indexes.get(guild_id, partial(self._load_safe_index, guild_id))

    async def entry_signatures(self, guild_id: int, hashes: Collection[str]) -> Mapping[str, bytes]:
        """The signatures of those of these files that are blocked."""
        if not hashes:
            return {}
        return await self._marks.entry_signatures(guild_id, hashes)

    async def safe_signatures(self, guild_id: int, hashes: Collection[str]) -> Mapping[str, bytes]:
        """The signatures of those of these files that are marked safe."""
        if not hashes:
            return {}
        return await self._marks.safe_signatures(guild_id, hashes)

    async def changed(self, guild_id: int) -> None:
        """Call this once a change to a server's blocks or safe marks is stored."""
        for cache in (self._blocklists, self._safe_indexes):
            try:
                # A load that began before the change must not outlive it. If it fails, it leaves nothing behind.
                with suppress(DatabaseUnavailable):
                    await cache.settled(guild_id)
            finally:
                cache.forget(guild_id)

    async def _load(self, guild_id: int) -> Blocklist:
        safe = await self._marks.safe_hashes(guild_id)
        all_safe = await self._marks.safe_hashes(guild_id, age_restricted=True)
        origins = await self._marks.origins(guild_id)
        outdated: set[str] = set()

        def noting_outdated(entries: Iterable[_Entry]) -> Iterator[_Entry]:
            for sha256, signature in entries:
                if is_outdated(signature):
                    outdated.add(sha256)
                yield sha256, signature

        index = Index(())
        if origins:
            entries = _paged(partial(self._marks.page, guild_id), asyncio.get_running_loop())
            async with self._building:
                index = await asyncio.to_thread(Index, noting_outdated(entries))
        return Blocklist(safe, index, origins, frozenset(outdated), all_safe - safe)

    async def _load_safe_index(self, guild_id: int) -> Index:
        entries = _paged(partial(self._marks.safe_page, guild_id), asyncio.get_running_loop())
        async with self._building:
            return await asyncio.to_thread(Index, entries, whole_copies_only=True)


def _paged(page_after: Callable[[str], Awaitable[list[_Entry]]], loop: asyncio.AbstractEventLoop) -> Iterator[_Entry]:
    """Stored entries for another thread, a page at a time, so that the whole list is never in memory."""

    async def fetch(after: str) -> list[_Entry]:
        return await page_after(after)

    last_sha256 = ""
    while True:
        page = asyncio.run_coroutine_threadsafe(fetch(last_sha256), loop).result(_PAGE_SECONDS)
        if not page:
            return
        yield from page
        last_sha256, _ = page[-1]
