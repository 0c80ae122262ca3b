"""Keeping each log channel up to date with the database, apart from scans and removals, which it never holds up."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from weakref import WeakValueDictionary

from cachetools import TTLCache

from bot import clock
from bot.domain import CardKey, Case, Incident, MessageRef, Preview, Server
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.held_evidence import HeldEvidence
from bot.moderation.cases.posting import CardPoster, has_unannounced_appeal
from bot.moderation.cases.unscanned import list_gaps
from bot.moderation.lifecycle import NotPossible
from bot.moderation.ports import AlertLog, CardLog, Chat, ChatUnavailable, Evidence, Log, MessageRefused
from bot.rate_limit import RateLimit
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store
from bot.tasks import Rounds, Tasks

log = logging.getLogger(__name__)

MAX_CASE_CARDS_PER_ROUND = 5  # what Discord takes in five seconds. Then the incidents get a turn
INCIDENT_PAUSE_SECONDS = 1  # between two drawings of a card that keeps growing
REFUSED_CARD_PAUSE_SECONDS = 600
FAILING_CARD_PAUSE_SECONDS = 30
MAX_FAILURES_PER_MINUTE = 3  # of one card, before the cards behind it go first


class LogDelivery:
    """Posts and redraws each server's cards in rounds. A card that cannot be posted is set aside for a while."""

    def __init__(self, store: Store, enforcer: Enforcer, chat: Chat, channel: Log) -> None:
        self._store = store
        self._enforcer = enforcer
        self._chat = chat
        self._log = channel
        self._evidence = HeldEvidence()
        self._poster = CardPoster(store, chat, channel, self._evidence)
        self._drawing: WeakValueDictionary[CardKey, asyncio.Lock] = WeakValueDictionary()
        self._just_drawn: TTLCache[CardKey, bool] = TTLCache(10_000, INCIDENT_PAUSE_SECONDS)
        self._failures = RateLimit(MAX_FAILURES_PER_MINUTE, 60)
        self._refusal_alerts = RateLimit(1, REFUSED_CARD_PAUSE_SECONDS)
        self._outages: set[int] = set()
        self._rounds = Rounds(self._deliver_some)
        self.tasks = Tasks()
        enforcer.on_change = self.wake
        enforcer.notices.on_change = self.wake

    @property
    def shows_incidents(self) -> bool:
        """Whether the log can draw a burst or a flood. One that was written for release 0.1 cannot."""
        return isinstance(self._log, CardLog)

    def lists_pictures(self, incident: Incident) -> bool:
        """Whether a card that has not noted what it shows can be taken to list its pictures, with no preview."""
        return incident.card is None or self._store.servers.get(incident.guild_id).preview is Preview.none

    def keep(self, ref: MessageRef, evidence: Evidence) -> None:
        """Like `keep_for`, for an upload's first case. Kept for programs written against release 0.1."""
        self._evidence.put(CardKey(ref.guild_id, ref.message_id, 0), evidence)

    def keep_for(self, case: Case, evidence: Evidence) -> None:
        """Hold an upload's text and previews until its card shows them."""
        self._evidence.add(case, evidence)

    def outage(self, guild_id: int) -> None:
        """Tell a server, once, that nothing is being scanned."""
        if not self._store.servers.get(guild_id).outage_told:
            self._outages.add(guild_id)
            self.wake(guild_id)

    def wake(self, guild_id: int) -> None:
        """Start on whatever a server's log channel is behind with."""
        self.tasks.start(self._rounds.run(guild_id))

    async def sweep(self) -> None:
        """Try again wherever something is still pending or undelivered, or another process has taken an appeal."""
        behind = {*await self._store.cases.servers_behind(), *await self._store.gaps.servers_behind(), *self._outages}
        for guild_id in filter(self._chat.serves, behind):
            self._enforcer.wake(guild_id)
            self.wake(guild_id)
        await self._enforcer.notices.sweep()

    async def repost(self, key: CardKey) -> MessageRef | None:
        """Post a card again if it has been deleted. Returns it, or `None` if it is gone and waits for nothing."""
        try:
            return await self._show(key)
        finally:
            self.wake(key.guild_id)

    @asynccontextmanager
    async def redrawing(
        self, key: CardKey, card: MessageRef, draw: Callable[[Incident], Awaitable[None]]
    ) -> AsyncIterator[None]:
        """Leave a card to the click that is dealt with inside, and then have that `draw` it, ahead of any backlog.

        It is drawn after a refusal too, since it may be out of date, or its menu may show the refused choice.
        """
        try:
            async with self._lock(key):
                try:
                    yield
                except NotPossible:
                    await self._redraw_clicked(key, card, draw)
                    raise
                await self._redraw_clicked(key, card, draw)
        finally:
            self.wake(key.guild_id)

    async def _redraw_clicked(
        self, key: CardKey, card: MessageRef, draw: Callable[[Incident], Awaitable[None]]
    ) -> None:
        """Whatever this leaves undone goes the usual way."""
        incident = await self._store.incidents.get(key)
        if incident is None:
            return
        await draw(incident)
        in_the_log = card.channel_id == self._store.servers.get(key.guild_id).log_channel_id
        more_to_show = self._evidence.get(key) or any(map(has_unannounced_appeal, incident.cases))
        if incident.card == card and in_the_log and not more_to_show:
            await self._store.incidents.note_shown(incident, card)

    async def _deliver_some(self, guild_id: int) -> bool:
        """Returns whether there may be more to do."""
        server = self._store.servers.get(guild_id)
        if self._log.trouble(server):
            return False
        if guild_id in self._outages:
            await self._log.tell_outage(server)
            await self._store.servers.change(guild_id, outage_told=True)
            self._outages.discard(guild_id)

        stale = await self._store.incidents.stale(guild_id, clock.now())
        stale = [key for key in stale if not self._lock(key).locked()]  # whoever holds one wakes this afterwards
        paused = [key for key in stale if key in self._just_drawn]
        dealt_with = []
        for key in stale:
            if key not in paused and await self._deliver(server, key):
                dealt_with.append(key)
            if sum(each.number is not None for each in dealt_with) == MAX_CASE_CARDS_PER_ROUND:
                break
        listed_gaps = await list_gaps(self._store.gaps, self._log, server)
        if paused and not (dealt_with or listed_gaps):
            await asyncio.sleep(INCIDENT_PAUSE_SECONDS)
        return bool(paused or dealt_with or listed_gaps)

    async def _deliver(self, server: Server, key: CardKey) -> bool:
        """Returns whether the card is out of the way: drawn, or set aside. No card may hold up those behind it."""
        for plain in (False, True):
            try:
                await self._show(key, plain=plain)
            except MessageRefused as error:
                log.warning("Discord refused a card in server %s: %s", key.guild_id, error.cause)
            except ChatUnavailable as error:
                log.warning("A card must wait: %s", error)
                return await self._set_aside_if_failing(key)
            except DatabaseUnavailable:
                raise
            except Exception:
                log.exception("Drawing a card failed in server %s", key.guild_id)
            else:
                return True
        await self._store.incidents.set_aside(key, clock.now() + REFUSED_CARD_PAUSE_SECONDS)
        if isinstance(self._log, AlertLog) and self._refusal_alerts.try_acquire(key.guild_id):
            await self._log.tell_card_refused(server)
        return True

    async def _set_aside_if_failing(self, key: CardKey) -> bool:
        if self._failures.try_acquire(key):
            return False
        await self._store.incidents.set_aside(key, clock.now() + FAILING_CARD_PAUSE_SECONDS)
        return True

    async def _show(self, key: CardKey, *, plain: bool = False) -> MessageRef | None:
        async with self._lock(key):
            incident = await self._store.incidents.get(key)
            if incident is None:
                # Its cases outlast the incident's row by moments as they expire.
                await self._store.incidents.set_aside(key, clock.now() + REFUSED_CARD_PAUSE_SECONDS)
                return None
            card = await self._poster.show(incident, plain=plain)
        if not incident.is_single:
            self._just_drawn[key] = True
        return card

    def _lock(self, key: CardKey) -> asyncio.Lock:
        """Held from reading a card's cases to noting it as drawn, so that an older state never covers a newer one."""
        return self._drawing.setdefault(key, asyncio.Lock())
