"""Saying so when nothing can be stored, since then nothing is scanned. None of this relies on the database."""

import asyncio
import logging
from contextlib import suppress

from bot.domain import MessageRef
from bot.moderation.ports import AlertLog, ChatUnavailable, Log
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store

log = logging.getLogger(__name__)
TROUBLE = (
    "The bot cannot write to its database, so uploads are not scanned. Its host should check the disk and the "
    "database. What is posted meanwhile is scanned afterwards."
)


class StorageAlerts:
    def __init__(self, store: Store, channel: Log) -> None:
        self._store, self._log = store, channel
        self._active: set[int] = set()  # servers with an upload since storage was last seen to work
        self._told: dict[int, MessageRef] = {}
        self._checking = asyncio.Lock()

    def note_activity(self, guild_id: int) -> None:
        self._active.add(guild_id)

    async def trouble(self) -> str | None:
        try:
            await self._store.database.check_writable()
        except DatabaseUnavailable as error:
            if not self._told:
                log.warning("The database cannot be written: %s", error.detail)
            return TROUBLE
        return None

    async def check(self) -> None:
        """Tell each server that it affects once, and change that message when it is over."""
        if isinstance(self._log, AlertLog) and (self._active or self._told) and not self._checking.locked():
            async with self._checking:
                await self._check(self._log)

    async def _check(self, alerts: AlertLog) -> None:
        affected = set(self._active)
        if await self.trouble():
            for server in map(self._store.servers.get, affected - self._told.keys()):
                with suppress(ChatUnavailable):
                    if not self._log.trouble(server):
                        self._told[server.guild_id] = await alerts.tell_storage_trouble(server)
            return
        self._active -= affected
        while self._told:
            with suppress(ChatUnavailable):
                await alerts.tell_storage_back(self._told.popitem()[1])
