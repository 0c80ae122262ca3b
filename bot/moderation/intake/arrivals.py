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
MOST_UNSAVED = 20_000
BATCH = 200
PAUSE = 2


class ArrivalWriter:
    def __init__(self, uploads: Uploads, on_saved: Callable[[Ticket], None]) -> None:
        self._uploads, self._on_saved = uploads, on_saved
        self._unsaved: dict[int, MessageRef] = {}
        self._saving = False
        self.on_failure: Callable[[], None] = lambda: None
        self.tasks = Tasks()

    @property
    def all_saved(self) -> bool:
        return not self._saving

    def add(self, ref: MessageRef) -> bool:
        """Returns whether there was room. If not, the message must be found again in the channel's history."""
        if len(self._unsaved) >= MOST_UNSAVED:
            return False
        self._unsaved[ref.message_id] = ref
        if not self._saving:
            self._saving = True
            self.tasks.start(self._save())
        return True

    async def _save(self) -> None:
        told = False
        try:
            while self._unsaved:
                batch = {key: self._unsaved.pop(key) for key in list(itertools.islice(self._unsaved, BATCH))}
                try:
                    tickets = await self._uploads.add(batch.values())
                except DatabaseUnavailable as error:
                    if not told:
                        log.warning("The database cannot be written, and uploads wait in memory: %s", error.detail)
                    else:
                        self.on_failure()
                    told = True
                    self._unsaved = batch | self._unsaved
                    await asyncio.sleep(PAUSE)
                else:
                    for ticket in tickets:
                        self._on_saved(ticket)
        finally:
            self._saving = False
