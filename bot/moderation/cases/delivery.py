"""Keeping each log channel up to date with the database, apart from scans and removals, which it never holds up."""

import asyncio
import dataclasses
import logging
import time
from collections.abc import Awaitable, Callable, Hashable, Sequence
from contextlib import suppress

from cachetools import LRUCache, TTLCache

from bot.domain import CardKey, Case, MessageRef, Server
from bot.moderation import lifecycle
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.unscanned import list_gaps
from bot.moderation.ports import AlertLog, Chat, ChatUnavailable, Evidence, IncidentLog, Log, Unreadable
from bot.storage.store import Store
from bot.tasks import Rounds, Tasks

log = logging.getLogger(__name__)
EVIDENCE_MEMORY = 16 << 20
CARDS_A_ROUND = 5  # what Discord takes in five seconds; then the incidents get a turn
INCIDENT_PAUSE = 1  # seconds between two drawings of a card that keeps growing
PING_PAUSE = 300


class LogDelivery:
    def __init__(self, store: Store, enforcer: Enforcer, chat: Chat, channel: Log) -> None:
        self._store, self._enforcer, self._chat, self._log = store, enforcer, chat, channel
        self._evidence: LRUCache[Hashable, Evidence] = LRUCache(EVIDENCE_MEMORY, _size)
        self._just_drawn: TTLCache[int, bool] = TTLCache(10_000, INCIDENT_PAUSE)
        self._outages: set[int] = set()
        self._rounds = Rounds(self._deliver_some)
        self.tasks = Tasks()
        enforcer.on_change = self.wake

    @property
    def shows_incidents(self) -> bool:
        return isinstance(self._log, IncidentLog)

    def keep(self, ref: MessageRef, evidence: Evidence) -> None:
        """Kept from 0.1."""
        self._evidence[ref.message_id, 0] = evidence

    def keep_for(self, case: Case, evidence: Evidence) -> None:
        """Hold a message's text and preview until its card is posted. An incident's card shows the first preview."""
        kept = self._evidence.get(key := case.incident_id or (case.ref.message_id, case.number))
        if not (case.incident_id and kept and kept.preview):
            self._evidence[key] = evidence

    def outage(self, guild_id: int) -> None:
        if not self._store.servers.get(guild_id).outage_told:
            self._outages.add(guild_id)
            self.wake(guild_id)

    def wake(self, guild_id: int) -> None:
        self.tasks.start(self._rounds.run(guild_id))

    async def repost(self, key: CardKey) -> MessageRef | None:
        await self._store.incidents.draw_again(key)
        await self._rounds.run(key.guild_id)
        incident = await self._store.incidents.get(key)
        return incident.card if incident else None

    async def sweep(self) -> None:
        """Try again wherever something is still owed or undelivered, or another process has taken an appeal."""
        behind = {*await self._store.cases.servers_behind(), *await self._store.gaps.servers_behind(), *self._outages}
        for guild_id in filter(self._chat.serves, behind):
            self.tasks.start(self._enforcer.resume(guild_id))
            self.wake(guild_id)
        await self._enforcer.notices.sweep()

    async def _deliver_some(self, guild_id: int) -> bool:
        """Returns whether there may be more to do."""
        server = self._store.servers.get(guild_id)
        if self._log.trouble(server):
            return False
        if guild_id in self._outages:
            await self._log.tell_outage(server)
            await self._store.servers.change(guild_id, outage_told=True)
            self._outages.discard(guild_id)
        incidents = cards = paused = 0
        if isinstance(self._log, IncidentLog):
            for incident_id in [k.id for k in await self._store.incidents.stale(guild_id, 0) if k.number is None]:
                if incident_id in self._just_drawn:
                    paused += 1
                else:
                    incidents += await _delivered(self._show_incident(self._log, guild_id, incident_id))
        for case in await self._store.cases.stale(guild_id):
            if (cards := cards + await _delivered(self._show(case))) == CARDS_A_ROUND:
                break
        progress = await list_gaps(self._store.gaps, self._log, server) or incidents + cards > 0
        if paused and not progress:
            await asyncio.sleep(INCIDENT_PAUSE)
        return progress or paused > 0

    async def _show(self, case: Case) -> None:
        cases, server = self._store.cases, self._store.servers.get(case.ref.guild_id)
        (case,), earlier = await cases.in_full([case]), await cases.earlier_confirmed(case)

        async def post(news: bool) -> MessageRef:
            evidence = await self._evidence_for(case)
            await cases.note_posting(case, time.time())
            return await self._log.post_card(await self._with_ping(server, news), case, earlier, evidence)

        found = await self._log.find_card(server, case, case.posting_since) if case.posting_since else None
        card = await self._draw(
            server, [case], found or case.card, lambda at: self._log.update_card(at, case, earlier), post
        )
        await cases.note_shown(case, card)
        self._evidence.pop((case.ref.message_id, case.number), None)

    async def _show_incident(self, channel: IncidentLog, guild_id: int, incident_id: int) -> None:
        incidents, server = self._store.incidents, self._store.servers.get(guild_id)
        if not (incident := await incidents.get(CardKey(guild_id, incident_id))):
            return

        async def post(news: bool) -> MessageRef:
            await incidents.note_posting(incident, time.time())
            return await channel.post_incident(
                await self._with_ping(server, news), incident, self._evidence.get(incident_id)
            )

        since = incident.posting_since
        found = await channel.find_incident(server, incident, since) if since else None
        card = await self._draw(
            server, incident.cases, found or incident.card, lambda at: channel.update_incident(at, incident), post
        )
        await incidents.note_shown(incident, card)
        self._evidence.pop(incident_id, None)
        self._just_drawn[incident_id] = True

    async def _draw(
        self,
        server: Server,
        cases: Sequence[Case],
        card: MessageRef | None,
        update: Callable[[MessageRef], Awaitable[bool]],
        post: Callable[[bool], Awaitable[MessageRef]],
    ) -> MessageRef:
        """Update these cases' card, or post one. `post` is told whether they are news to the moderators."""
        waits = any(map(lifecycle.needs_decision, cases))
        moving = card if waits and self._left_behind(server, card) else None
        updated = card is not None and not moving and await update(card)
        if not card or (waits and not updated):  # a settled card that someone deleted stays deleted
            card = await post(waits and not card)
        await self._alert(server, cases, card, moving)
        return card

    def _left_behind(self, server: Server, card: MessageRef | None) -> bool:
        """Whether a card is in a former log channel, and can be replaced."""
        return card is not None and card.channel_id != server.log_channel_id and isinstance(self._log, AlertLog)

    async def _alert(
        self, server: Server, cases: Sequence[Case], card: MessageRef, moved_from: MessageRef | None
    ) -> None:
        """An edit notifies nobody, so an appeal also gets a short message of its own."""
        if not isinstance(self._log, AlertLog):
            return
        if moved_from:
            await self._log.retire_card(moved_from, card)
        if appealed := [c for c in cases if c.appeal and not c.appeal.announced and lifecycle.appeal_waits(c)]:
            await self._log.announce_appeal(await self._with_ping(server, True), appealed[0], card)
            for case in appealed:
                await self._store.appeals.note_announced(case)

    async def _with_ping(self, server: Server, news: bool) -> Server:
        """`server` with its role to ping, if this is news and the role has not just been called."""
        now, pinged_at = time.time(), self._store.servers.get(server.guild_id).pinged_at or 0
        if not (news and server.ping_role_id and now - pinged_at >= PING_PAUSE):
            return dataclasses.replace(server, ping_role_id=None)
        return await self._store.servers.change(server.guild_id, pinged_at=now)

    async def _evidence_for(self, case: Case) -> Evidence | None:
        if (kept := self._evidence.get((case.ref.message_id, case.number))) or case.message_gone:
            return kept
        with suppress(Unreadable):
            if upload := await self._chat.fetch(case.ref):
                return Evidence(upload.text)
        return None


async def _delivered(showing: Awaitable[None]) -> bool:
    """One card that Discord refuses must not block the rest."""
    try:
        await showing
    except ChatUnavailable as error:
        log.warning("A card must wait: %s", error)
        return False
    return True


def _size(evidence: Evidence) -> int:
    return 300 + 2 * len(evidence.text) + len(evidence.preview or b"")
