"""Putting new findings in a case: the right one of their message's, or a new one, alone or in an incident."""

import asyncio
import dataclasses
import itertools
import time
from collections import deque
from collections.abc import AsyncIterator, Collection, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from cachetools import LRUCache, TTLCache
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Action, Case, Finding, Step
from bot.moderation import policy
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.ports import Evidence
from bot.moderation.upload import Upload
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store

MAX_CASES_PER_INCIDENT = 1000  # then another begins, since a card is drawn from all its cases


@dataclass
class Repeats:
    """The latest cases about one picture, whoever posted it."""

    times: deque[float] = field(default_factory=lambda: deque(maxlen=policy.CASES_BEFORE_A_FLOOD))
    incident_id: int | None = None


class Filing:
    def __init__(self, store: Store, enforcer: Enforcer, delivery: LogDelivery) -> None:
        self._store, self._enforcer, self._delivery = store, enforcer, delivery
        self._grouping: WeakValueDictionary[int, asyncio.Lock] = WeakValueDictionary()
        self._deleted: TTLCache[int, bool] = TTLCache(20_000, 3600)
        self._sizes: LRUCache[int, Iterator[int]] = LRUCache(1000)

    def is_deleted(self, message_id: int) -> bool:
        return message_id in self._deleted

    async def note_deleted(self, guild_id: int, message_ids: Collection[int]) -> None:
        """Their cases stop asking for a decision, those too that a scan is about to open."""
        self._deleted.update(dict.fromkeys(message_ids, True))
        with suppress(DatabaseUnavailable):
            async with self._enforcer.locked(message_ids), self._store.database.transaction() as connection:
                changed = await self._store.cases.note_gone(connection, message_ids, Step.NEEDLESS)
            if changed:
                self._delivery.wake(guild_id)

    def new_case(self, upload: Upload, siblings: Sequence[Case]) -> Case:
        author_id, posted_as = upload.poster
        deleted = Step.NEEDLESS if self.is_deleted(upload.ref.message_id) else None
        removal = next((case.removal for case in siblings if case.message_gone), deleted)
        number = max((case.number + 1 for case in siblings), default=0)
        return Case(upload.ref, author_id, time.time(), (), removal, number=number, posted_as=posted_as)

    @asynccontextmanager
    async def case_for(
        self,
        upload: Upload,
        findings: Sequence[Finding],
        action: Action | None,
        *,
        incident_id: int | None = None,
        repeats: Repeats | None = None,
    ) -> AsyncIterator[Case | None]:
        """The case with `findings` in it, to `save` inside. None if they hold no objection that is news."""
        ref = upload.ref
        if not any(finding.reason.is_objection for finding in findings):
            yield None
            return
        async with self._enforcer.lock(ref.message_id), self._grouping.setdefault(ref.guild_id, asyncio.Lock()):
            siblings = await self._store.cases.of_messages(ref.guild_id, [ref.message_id])
            known = {(finding.key, finding.reason) for case in siblings for finding in case.objections}
            news = [finding for finding in findings if (finding.key, finding.reason) not in known]
            if not (keys := {finding.key for finding in news if finding.reason.is_objection}):
                yield None
                return
            case = next((case for case in siblings if _takes(case, keys, incident_id)), None)
            if case is None:
                case = dataclasses.replace(self.new_case(upload, siblings), posted_at=upload.changed_at)
                case = dataclasses.replace(case, incident_id=incident_id or await self._flood_of(case, repeats))
            yield policy.with_findings(case, news, action, time.time())

    async def save(self, connection: AsyncConnection, case: Case, evidence: Evidence) -> Case:
        if case.card is None:
            self._delivery.keep_for(case, evidence)
        if case.removal is Step.PENDING or case.incident_id:
            self._enforcer.notices.keep_text(case.ref, evidence.text)
        if case.incident_id:
            await self._store.incidents.open(connection, case)
        return await self._store.cases.save(connection, case)

    async def _flood_of(self, case: Case, repeats: Repeats | None) -> int | None:
        """The incident that a new case joins or begins, if three others came just before it."""
        if not self._delivery.shows_incidents:
            return None
        enough, at = policy.CASES_BEFORE_A_FLOOD, case.posted_at or 0
        theirs = await self._store.incidents.neighbours(case, policy.BURST_WINDOW_SECONDS, enough)
        repeats = repeats or Repeats()
        by_person = len(theirs) == enough or any(theirs)
        by_picture = sum(abs(at - other) <= policy.BURST_WINDOW_SECONDS for other in repeats.times) == enough
        repeats.times.append(at)
        if not (by_person or by_picture):
            return None
        current = next(filter(None, theirs), None)
        if not current and by_picture and repeats.incident_id:
            undecided = (await self._store.incidents.summary(repeats.incident_id)).undecided
            current = repeats.incident_id if undecided else None
        incident_id = current if current and await self._has_room(current) else case.ref.message_id
        if by_picture:
            repeats.incident_id = incident_id
        return incident_id

    async def _has_room(self, incident_id: int) -> bool:
        """Takes a place. It is counted here, since a query for each post of a flood would slow its removal."""
        if incident_id not in self._sizes:
            self._sizes[incident_id] = itertools.count((await self._store.incidents.summary(incident_id)).cases)
        return next(self._sizes[incident_id]) < MAX_CASES_PER_INCIDENT


def _takes(case: Case, keys: set[str], incident_id: int | None) -> bool:
    """A card of its own shows particular pictures, so such a case takes no others."""
    if case.decision or (incident_id and case.incident_id != incident_id):
        return False
    return bool(case.incident_id) or keys <= {finding.key for finding in case.objections}
