"""The scan queue. The backlog is in the database; memory holds a page of it for each server, and they take turns."""

import asyncio
import logging
from collections import Counter, deque
from collections.abc import Awaitable, Callable
from contextlib import suppress

from cachetools import TTLCache

from bot.domain import Ticket
from bot.errors import PurrviewError
from bot.moderation.intake.arrivals import ArrivalWriter
from bot.moderation.scanning.uploads import Outcome
from bot.moderation.upload import Upload
from bot.priority import background
from bot.storage.database import DatabaseUnavailable
from bot.storage.uploads import Uploads
from bot.tasks import Tasks

log = logging.getLogger(__name__)
WORKERS = 24
WORKERS_A_SERVER = 16  # so that some are always free for the others
PAGE = 16
PAUSE = 2  # seconds, after a failure
HAND_BACK_WITHIN = 1
MOST_IN_MEMORY = 3000  # the rest are read from Discord again when their turn comes
Scan = Callable[[Ticket, Upload | None], Awaitable[Outcome]]


class ScanQueue:
    def __init__(self, uploads: Uploads, scan: Scan) -> None:
        self._uploads, self._scan = uploads, scan
        self.intake = ArrivalWriter(uploads, self._arrived)
        self._messages: TTLCache[int, Upload] = TTLCache(MOST_IN_MEMORY, 3600)  # their URLs expire
        self._pages: dict[int, deque[Ticket]] = {}  # by server, in turn order
        self._unread: set[int] = set()  # servers that may have more in the database
        self._taken: dict[int, set[int]] = {}  # by server: on a page or being scanned
        self._scanning: Counter[int] = Counter()
        self._choosing = asyncio.Lock()
        self._workers = 0
        self._closing = False
        self._tasks = Tasks()

    def submit(self, upload: Upload) -> bool:
        key = upload.ref.message_id
        if key in self._messages or len(self._messages) < MOST_IN_MEMORY:
            self._messages[key] = upload
        return self.intake.add(upload.ref)

    def wake(self, guild_id: int) -> None:
        """Note that a server has work in the database."""
        self._pages.setdefault(guild_id, deque())
        self._unread.add(guild_id)
        self._start_worker()

    async def close(self, grace: float) -> None:
        """Finish what is quick. The rest stays due for the next start."""
        self._closing = True
        await asyncio.gather(self.intake.tasks.close(grace), self._tasks.close(grace))
        if unfinished := [key for keys in self._taken.values() for key in keys]:
            await self._hand_back(unfinished)

    def _arrived(self, ticket: Ticket) -> None:
        """A new message in a server with no backlog goes straight onto its page, which saves reading it back."""
        guild_id, key = ticket.ref.guild_id, ticket.ref.message_id
        taken = self._taken.get(guild_id, set())
        reading = guild_id in self._unread or self._choosing.locked()
        if ticket.revision or reading or key in taken or len(taken) >= PAGE:
            self.wake(guild_id)
            return
        self._taken[guild_id] = taken | {key}
        self._pages.setdefault(guild_id, deque()).append(ticket)
        self._start_worker()

    def _start_worker(self) -> None:
        """Workers start on demand and end when there is nothing for them."""
        if self._workers < WORKERS and not self._closing and self._next_server() is not None:
            self._workers += 1
            with background():
                self._tasks.start(self._work())

    async def _work(self) -> None:
        try:
            while not self._closing and (ticket := await self._next_ticket()):
                self._start_worker()
                with background(ticket.ref.guild_id):
                    await self._serve(ticket)
        finally:
            self._workers -= 1

    def _next_server(self) -> int | None:
        return next((guild_id for guild_id in self._pages if self._scanning[guild_id] < WORKERS_A_SERVER), None)

    async def _next_ticket(self) -> Ticket | None:
        async with self._choosing:
            while (guild_id := self._next_server()) is not None:
                page = self._pages[guild_id]
                if not page:
                    await self._turn_page(guild_id, page)
                ticket = page.popleft() if page else None
                del self._pages[guild_id]
                if page or guild_id in self._unread:
                    self._pages[guild_id] = page  # to the back of the line
                if ticket:
                    self._scanning[guild_id] += 1
                    return ticket
        return None

    async def _turn_page(self, guild_id: int, page: deque[Ticket]) -> None:
        self._unread.discard(guild_id)
        try:
            page += await self._uploads.take(guild_id, PAGE, self._taken.get(guild_id, ()))
        except DatabaseUnavailable:
            self._unread.add(guild_id)
            await asyncio.sleep(PAUSE)
            return
        if page:
            self._taken.setdefault(guild_id, set()).update(ticket.ref.message_id for ticket in page)
        if len(page) == PAGE:
            self._unread.add(guild_id)

    async def _serve(self, ticket: Ticket) -> None:
        guild_id, key = ticket.ref.guild_id, ticket.ref.message_id
        upload = self._messages.get(key)
        try:
            due_again = (await self._scan(ticket, upload)).due_again
            if self._messages.get(key) is upload:
                self._messages.pop(key, None)
        except PurrviewError as error:
            log.debug("The scan of %s must wait: %s", ticket.ref.link, error)
            await asyncio.sleep(PAUSE)
            await self._hand_back([key])
            due_again = True
        except Exception:
            log.exception("The scan of %s failed", ticket.ref.link)
            await asyncio.sleep(PAUSE)
            due_again = True  # until it runs out of attempts, and is reported as not scanned
        self._scanning -= Counter([guild_id])
        self._taken[guild_id].discard(key)
        if not self._taken[guild_id]:
            del self._taken[guild_id]
        if due_again or key in self._messages:
            self.wake(guild_id)

    async def _hand_back(self, message_ids: list[int]) -> None:
        with suppress(DatabaseUnavailable, TimeoutError):
            async with asyncio.timeout(HAND_BACK_WITHIN):
                await self._uploads.hand_back(message_ids)
