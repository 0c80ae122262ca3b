"""Getting arrivals into the database, in batches, however long it is away."""

import asyncio
import itertools
import logging
from collections.abc import Callable

from bot.domain import MessageRef, Ticket
from bot.storage.database import DatabaseUnavailable
from bot.storage.uploads import Uploads
from bot.tasks import Tasks

log = logging.getLogger(__name__)

MAX_UNSAVED = 20_000
MAX_UPLOADS_PER_BATCH = 200
PAUSE_SECONDS = 2  # after a failure


class ArrivalWriter:
    """Holds new uploads in memory until the database has them, and hands each one's ticket to `on_saved`."""

    def __init__(self, uploads: Uploads, on_saved: Callable[[Ticket], None]) -> None:
        self._uploads = uploads
        self._on_saved = on_saved
        self._unsaved: dict[int, MessageRef] = {}
        self._saving = False
        self.on_failure: Callable[[], None] = lambda: None  # called from the second failure in a row
        self.tasks = Tasks()

    @property
    def all_saved(self) -> bool:
        """Whether a crash now would lose no upload."""
        return not self._saving and not self._unsaved

    def add(self, ref: MessageRef) -> bool:
        """Save an upload soon. Returns whether there was room; if not, catching up must find it again."""
        if len(self._unsaved) >= MAX_UNSAVED:
            return False
        self._unsaved[ref.message_id] = ref
        if not self._saving:
            self._saving = True
            self.tasks.start(self._save_all())
        return True

    async def _save_all(self) -> None:
        try:
            while self._unsaved:
                tickets = await self._save(self._next_batch())
                for ticket in tickets:
                    self._on_saved(ticket)
        finally:
            self._saving = False

    def _next_batch(self) -> list[MessageRef]:
        oldest_ids = list(itertools.islice(self._unsaved, MAX_UPLOADS_PER_BATCH))
        return [self._unsaved.pop(message_id) for message_id in oldest_ids]

    async def _save(self, batch: list[MessageRef]) -> list[Ticket]:
        has_failed = False
        while True:
            try:
                return await self._uploads.add(batch)
            except DatabaseUnavailable as error:
                if has_failed:
                    self.on_failure()
                else:
                    log.warning("The database cannot be written, and uploads wait in memory: %s", error.detail)
                has_failed = True
            await asyncio.sleep(PAUSE_SECONDS)
