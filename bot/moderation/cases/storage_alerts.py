"""Saying so when nothing can be stored, since then nothing is scanned. None of this relies on the database."""

import asyncio
import logging
from contextlib import suppress

from bot.domain import MessageRef
from bot.i18n import message
from bot.moderation.ports import AlertLog, ChatUnavailable, Log
from bot.storage.database import DatabaseDamaged, DatabaseUnavailable
from bot.storage.store import Store

log = logging.getLogger(__name__)
TROUBLE = message(
    "The bot cannot write to its database, so uploads are not scanned. Its host should check the disk and the "
    "database. What is posted meanwhile is scanned afterwards."
)
DAMAGED = message(
    "The bot's database is damaged, so uploads may not be scanned. Its host should run `purrview doctor`."
)
STALLED = message("Uploads are waiting, and no scan is finishing. The bot's host should run `purrview doctor`.")


class StorageAlerts:
    """Tells the servers that are posting pictures when the database fails, and when it works again."""

    def __init__(self, store: Store, channel: Log) -> None:
        self._store = store
        self._log = channel
        self._active_servers: set[int] = set()  # those with an upload since storage was last seen to work
        self._alerts: dict[int, MessageRef] = {}  # by server
        self._checking = asyncio.Lock()

    def note_activity(self, guild_id: int) -> None:
        """Note that a server has an upload to store."""
        self._active_servers.add(guild_id)

    async def trouble(self) -> str | None:
        """What is wrong with the database, for moderators, or `None` if it works."""
        try:
            await self._store.database.check_writable()
        except DatabaseUnavailable as error:
            if not self._alerts:
                log.warning("The database cannot be written: %s", error.detail)
            return DAMAGED if isinstance(error, DatabaseDamaged) else TROUBLE
        return None

    async def check(self) -> None:
        """Tell each affected server once, and change that message when the trouble is over."""
        if not isinstance(self._log, AlertLog) or self._checking.locked():
            return
        if not self._active_servers and not self._alerts:
            return
        async with self._checking:
            affected = set(self._active_servers)
            if await self.trouble():
                await self._post_alerts(self._log, affected)
            else:
                self._active_servers -= affected
                await self._withdraw_alerts(self._log)

    async def _post_alerts(self, channel: AlertLog, guild_ids: set[int]) -> None:
        for guild_id in guild_ids - self._alerts.keys():
            server = self._store.servers.get(guild_id)
            with suppress(ChatUnavailable):
                if not self._log.trouble(server):
                    self._alerts[guild_id] = await channel.tell_storage_trouble(server)

    async def _withdraw_alerts(self, channel: AlertLog) -> None:
        while self._alerts:
            guild_id, alert = self._alerts.popitem()
            with suppress(ChatUnavailable):
                await channel.tell_storage_back(alert, self._store.servers.get(guild_id))
