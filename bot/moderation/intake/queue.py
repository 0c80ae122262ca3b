"""The scan queue. The backlog is in the database; memory holds a page of it for each server, and they take turns."""

import asyncio
import logging
import time
from collections import Counter, deque
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

from cachetools import TTLCache

from bot import clock
from bot.domain import Ticket
from bot.errors import Busy, PurrviewError
from bot.imaging.slow_files import on_slow_file
from bot.moderation.intake.arrivals import ArrivalWriter
from bot.moderation.scanning.uploads import Outcome
from bot.moderation.upload import Upload
from bot.priority import background
from bot.storage.database import DatabaseUnavailable
from bot.storage.uploads import STALLED_AFTER_SECONDS, Uploads
from bot.tasks import Tasks

log = logging.getLogger(__name__)

MAX_WORKERS = 24
MAX_WORKERS_PER_SERVER = 16  # so that some are always free for the others
# A scan that waits for a slow file is no longer a worker. Past these limits it is put off instead.
MAX_SLOW_SCANS = 400
MAX_SLOW_SCANS_PER_SERVER = 50
PUT_OFF_SECONDS = 60
TICKETS_PER_PAGE = 16
MAX_UPLOADS_IN_MEMORY = 3000  # the rest are read from Discord again when their turn comes
PAUSE_SECONDS = 2  # after a failure
HAND_BACK_TIMEOUT_SECONDS = 1
PLAIN_UPLOADS_STALLED_AFTER_SECONDS = 120
_URL_LIFETIME_SECONDS = 3600

type Scan = Callable[[Ticket, Upload | None], Awaitable[Outcome]]


@dataclass
class _Turn:
    """One ticket's scan, while it lasts."""

    guild_id: int
    is_slow: bool = False
    is_over: bool = False


class ScanQueue:
    """Has every upload scanned, with a bounded number of workers that servers share fairly."""

    def __init__(self, uploads: Uploads, scan: Scan) -> None:
        self._uploads = uploads
        self._scan = scan
        self.intake = ArrivalWriter(uploads, self._arrived)
        self._in_memory: TTLCache[int, Upload] = TTLCache(MAX_UPLOADS_IN_MEMORY, _URL_LIFETIME_SECONDS)
        self._pages: dict[int, deque[Ticket]] = {}  # by server, in turn order
        self._unread: set[int] = set()  # servers that may have more in the database
        self._taken: dict[int, set[int]] = {}  # by server: the messages that are on a page or being scanned
        self._scanning: Counter[int] = Counter()  # by server
        self._scanning_slowly: Counter[int] = Counter()
        self._choosing = asyncio.Lock()
        self._workers = 0
        self._awaits_classifier = False
        # Since when there has been work and none has finished: of any kind, and apart from slow files.
        self._waiting_since = time.monotonic()
        self._plain_waiting_since = time.monotonic()
        self._closing = False
        self._tasks = Tasks()

    @property
    def stalled(self) -> bool:
        """Whether uploads have waited for minutes in which none has finished, whatever the cause."""
        now = time.monotonic()
        if self._has_plain_work() and now - self._plain_waiting_since > PLAIN_UPLOADS_STALLED_AFTER_SECONDS:
            return True
        return bool(self._scanning_slowly) and now - self._waiting_since > STALLED_AFTER_SECONDS

    def submit(self, upload: Upload) -> bool:
        """Queue an upload. Returns whether there was room; if not, catching up must find it again."""
        self._start_waiting()
        message_id = upload.ref.message_id
        if message_id in self._in_memory or len(self._in_memory) < MAX_UPLOADS_IN_MEMORY:
            self._in_memory[message_id] = upload
        return self.intake.add(upload.ref)

    def wake(self, guild_id: int) -> None:
        """Note that a server has work in the database."""
        self._start_waiting()
        self._pages.setdefault(guild_id, deque())
        self._unread.add(guild_id)
        self._start_worker()

    async def close(self, grace: float) -> None:
        """Finish what is quick. The rest stays due for the next start."""
        self._closing = True
        await asyncio.gather(self.intake.tasks.close(grace), self._tasks.close(grace))
        unfinished = [message_id for taken in self._taken.values() for message_id in taken]
        if unfinished:
            await self._hand_back(unfinished)

    def _has_plain_work(self) -> bool:
        waits_in_line = self._pages or not self.intake.all_saved
        return bool(waits_in_line or self._scanning or self._awaits_classifier)

    def _start_waiting(self) -> None:
        """The time in which there was nothing to do does not count towards a stall."""
        if self._has_plain_work():
            return
        self._plain_waiting_since = time.monotonic()
        if not self._scanning_slowly:
            self._waiting_since = time.monotonic()

    def _arrived(self, ticket: Ticket) -> None:
        guild_id = ticket.ref.guild_id
        message_id = ticket.ref.message_id
        taken = self._taken.get(guild_id, set())
        is_new = ticket.revision == 0 and message_id not in taken
        has_backlog = guild_id in self._unread or self._choosing.locked() or len(taken) >= TICKETS_PER_PAGE
        if has_backlog or not is_new:
            self.wake(guild_id)
            return
        # Going straight onto the page saves reading it back from the database.
        self._taken[guild_id] = taken | {message_id}
        self._pages.setdefault(guild_id, deque()).append(ticket)
        self._start_worker()

    def _start_worker(self) -> None:
        # Workers start on demand, and end when there is nothing for them.
        if self._workers < MAX_WORKERS and not self._closing and self._next_server() is not None:
            self._workers += 1
            with background():
                self._tasks.start(self._work())

    async def _work(self) -> None:
        turn = None
        try:
            while not self._closing:
                ticket = await self._next_ticket()
                if ticket is None:
                    return
                self._start_worker()
                turn = _Turn(ticket.ref.guild_id)
                with background(turn.guild_id), on_slow_file(partial(self._set_aside, turn)):
                    await self._serve(ticket, turn)
                if turn.is_slow:
                    return  # another worker has taken this one's place
        finally:
            if not (turn and turn.is_slow):
                self._workers -= 1

    def _set_aside(self, turn: _Turn) -> None:
        """Free the place of a scan that is about to wait for a slow file. Raises `Busy` if too many wait."""
        if turn.is_slow or turn.is_over:
            return
        server_is_full = self._scanning_slowly[turn.guild_id] >= MAX_SLOW_SCANS_PER_SERVER
        if server_is_full or self._scanning_slowly.total() >= MAX_SLOW_SCANS:
            raise Busy
        turn.is_slow = True
        self._scanning -= Counter([turn.guild_id])
        self._scanning_slowly[turn.guild_id] += 1
        self._workers -= 1
        self._start_worker()

    def _next_server(self) -> int | None:
        for guild_id in self._pages:
            if self._scanning[guild_id] < MAX_WORKERS_PER_SERVER:
                return guild_id
        return None

    async def _next_ticket(self) -> Ticket | None:
        async with self._choosing:
            while True:
                guild_id = self._next_server()
                if guild_id is None:
                    return None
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

    async def _turn_page(self, guild_id: int, page: deque[Ticket]) -> None:
        self._unread.discard(guild_id)
        try:
            page += await self._uploads.take(guild_id, TICKETS_PER_PAGE, self._taken.get(guild_id, ()))
        except DatabaseUnavailable:
            self._unread.add(guild_id)
            await asyncio.sleep(PAUSE_SECONDS)
            return
        if page:
            self._taken.setdefault(guild_id, set()).update(ticket.ref.message_id for ticket in page)
        if len(page) == TICKETS_PER_PAGE:
            self._unread.add(guild_id)

    async def _serve(self, ticket: Ticket, turn: _Turn) -> None:
        guild_id = ticket.ref.guild_id
        message_id = ticket.ref.message_id
        due_again = await self._try_to_scan(ticket)
        turn.is_over = True
        # This comes before the scan stops counting, or a queue that only ever fails would seem to start afresh.
        if due_again or message_id in self._in_memory:
            self.wake(guild_id)
        if turn.is_slow:
            self._scanning_slowly -= Counter([guild_id])
        else:
            self._scanning -= Counter([guild_id])
        self._taken[guild_id].discard(message_id)
        if not self._taken[guild_id]:
            del self._taken[guild_id]

    async def _try_to_scan(self, ticket: Ticket) -> bool:
        """Returns whether the upload is due again."""
        message_id = ticket.ref.message_id
        upload = self._in_memory.get(message_id)
        try:
            outcome = await self._scan(ticket, upload)
        except Busy:
            await self._hand_back([message_id], retry_at=clock.now() + PUT_OFF_SECONDS)
            return False
        except PurrviewError as error:
            log.debug("The scan of %s must wait: %s", ticket.ref.link, error)
            await asyncio.sleep(PAUSE_SECONDS)
            await self._hand_back([message_id])
            return True
        except Exception:
            log.exception("The scan of %s failed", ticket.ref.link)
            await asyncio.sleep(PAUSE_SECONDS)
            return True  # until it runs out of attempts, and is reported as not scanned

        self._awaits_classifier = outcome.waiting
        if not outcome.waiting:
            self._waiting_since = time.monotonic()
            self._plain_waiting_since = time.monotonic()
        was_edited_meanwhile = self._in_memory.get(message_id) is not upload
        if not was_edited_meanwhile:
            self._in_memory.pop(message_id, None)
        return outcome.due_again

    async def _hand_back(self, message_ids: list[int], retry_at: float | None = None) -> None:
        with suppress(DatabaseUnavailable, TimeoutError):
            async with asyncio.timeout(HAND_BACK_TIMEOUT_SECONDS):
                await self._uploads.hand_back(message_ids, retry_at)
