"""Keeping each log channel up to date with the database, apart from the scans so that it never holds them up."""

import logging
import time
from contextlib import suppress

from cachetools import LRUCache

from bot.domain import Case, MessageRef, Server
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.ports import Chat, ChatUnavailable, Evidence, Log, Unreadable
from bot.storage.store import Store
from bot.tasks import Tasks

log = logging.getLogger(__name__)
GAPS_A_NOTICE = 500
EVIDENCE_MEMORY = 16 << 20


class LogDelivery:
    def __init__(self, store: Store, enforcer: Enforcer, chat: Chat, channel: Log) -> None:
        self._store, self._enforcer, self._chat, self._log = store, enforcer, chat, channel
        self._evidence: LRUCache[int, Evidence] = LRUCache(EVIDENCE_MEMORY, _size)
        self._outages: set[int] = set()
        self._wanted: set[int] = set()
        self._delivering: set[int] = set()
        self.tasks = Tasks()

    def keep(self, ref: MessageRef, evidence: Evidence) -> None:
        """Hold a message's text and preview until its card is posted."""
        self._evidence[ref.message_id] = evidence

    def outage(self, guild_id: int) -> None:
        if not self._store.servers.get(guild_id).outage_told:
            self._outages.add(guild_id)
            self.wake(guild_id)

    def wake(self, guild_id: int) -> None:
        self._wanted.add(guild_id)
        if guild_id not in self._delivering:
            self._delivering.add(guild_id)
            self.tasks.start(self._deliver(guild_id))

    async def sweep(self) -> None:
        """Try again wherever something is still undelivered."""
        behind = {*await self._store.cases.servers_behind(), *await self._store.gaps.servers_behind(), *self._outages}
        for guild_id in filter(self._chat.serves, behind):
            self.wake(guild_id)

    async def _deliver(self, guild_id: int) -> None:
        try:
            while guild_id in self._wanted:
                self._wanted.discard(guild_id)
                await self._enforcer.resume(guild_id)
                server = self._store.servers.get(guild_id)
                if self._log.trouble(server) is None and await self._deliver_some(server):
                    self._wanted.add(guild_id)
        finally:
            self._delivering.discard(guild_id)

    async def _deliver_some(self, server: Server) -> bool:
        """Returns whether anything went out."""
        if server.guild_id in self._outages:
            await self._log.tell_outage(server)
            await self._store.servers.change(server.guild_id, outage_told=True)
            self._outages.discard(server.guild_id)
        progress = False
        for case in await self._store.cases.stale(server.guild_id):
            try:
                await self._show(server, case)
                progress = True
            except ChatUnavailable as error:  # one card that Discord refuses must not block the rest
                log.warning("The card for %s must wait: %s", case.ref.link, error)
        return await self._list_gaps(server) or progress

    async def _show(self, server: Server, case: Case) -> None:
        earlier = await self._store.cases.earlier_confirmed(case)
        card = case.card
        if case.posting_since:
            card = await self._log.find_card(server, case, case.posting_since) or card
        updated = card is not None and await self._log.update_card(card, case, earlier)
        if not updated and not (card and case.decision):  # a decided card that someone deleted stays deleted
            evidence = await self._evidence_for(case)
            await self._store.cases.note_posting(case, time.time())
            card = await self._log.post_card(server, case, earlier, evidence)
        await self._store.cases.note_shown(case, card)
        self._evidence.pop(case.ref.message_id, None)

    async def _evidence_for(self, case: Case) -> Evidence | None:
        if (kept := self._evidence.get(case.ref.message_id)) or case.message_gone:
            return kept
        with suppress(Unreadable):
            if upload := await self._chat.fetch(case.ref):
                return Evidence(upload.text)
        return None

    async def _list_gaps(self, server: Server) -> bool:
        gaps, guild_id = self._store.gaps, server.guild_id
        if not (new := await gaps.listed_on(guild_id, None, GAPS_A_NOTICE)):
            return False
        notice_id = await self._log.open_notice(server, await gaps.latest_notice(guild_id), new[0].noticed_at)
        listed = await gaps.listed_on(guild_id, notice_id, GAPS_A_NOTICE) if notice_id else []
        if len(listed) == GAPS_A_NOTICE:
            notice_id, listed = None, []
        new = new[: GAPS_A_NOTICE - len(listed)]
        await gaps.note_listed(listed + new, await self._log.show_notice(server, notice_id, listed + new))
        return True


def _size(evidence: Evidence) -> int:
    return 300 + 2 * len(evidence.text) + len(evidence.preview or b"")
