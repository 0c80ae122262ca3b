"""Putting new findings in a case: the right one of their upload's, or a new one, alone or in an incident."""

import asyncio
import dataclasses
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager, suppress
from weakref import WeakValueDictionary

from cachetools import TTLCache
from sqlalchemy.ext.asyncio import AsyncConnection

from bot import clock
from bot.domain import Action, Case, Finding, Reason, Step
from bot.moderation import policy
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.roster import Repeats, Roster
from bot.moderation.ports import Evidence
from bot.moderation.rules import rules_for
from bot.moderation.upload import Upload
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store

MAX_DELETIONS_REMEMBERED = 20_000
DELETIONS_REMEMBERED_SECONDS = 3600


class Filing:
    """Opens cases and adds to them, so that no objection is filed twice."""

    def __init__(self, store: Store, enforcer: Enforcer, delivery: LogDelivery) -> None:
        self._store = store
        self._enforcer = enforcer
        self._delivery = delivery
        self.roster = Roster(store.incidents)
        self._server_locks: WeakValueDictionary[int, asyncio.Lock] = WeakValueDictionary()
        self._deleted: TTLCache[int, bool] = TTLCache(MAX_DELETIONS_REMEMBERED, DELETIONS_REMEMBERED_SECONDS)

    def is_deleted(self, message_id: int) -> bool:
        """Whether that message was lately deleted, by anyone."""
        return message_id in self._deleted

    async def note_deleted(self, guild_id: int, message_ids: Collection[int]) -> None:
        """Have these messages' cases stop asking for a decision, those too that a scan is about to open."""
        self._deleted.update(dict.fromkeys(message_ids, True))
        with suppress(DatabaseUnavailable):
            async with self._enforcer.locked(message_ids), self._store.database.transaction() as connection:
                changed = await self._store.cases.note_gone(connection, message_ids, Step.NEEDLESS)
            if changed:
                self._delivery.wake(guild_id)

    def new_case(self, upload: Upload, siblings: Sequence[Case]) -> Case:
        """A case with no findings yet. `siblings` are the upload's other cases."""
        removal = Step.NEEDLESS if self.is_deleted(upload.ref.message_id) else None
        for sibling in siblings:
            if sibling.message_gone:
                removal = sibling.removal
        number = max((sibling.number + 1 for sibling in siblings), default=0)
        author_id, posted_as = upload.poster
        case = Case(upload.ref, author_id, clock.now(), (), removal, number=number, posted_as=posted_as)
        return policy.with_circumstances(case, upload, self._store.servers.get(upload.ref.guild_id))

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
        if not _objected_keys(findings):
            yield None
            return
        ref = upload.ref
        server_lock = self._server_locks.setdefault(ref.guild_id, asyncio.Lock())
        async with self._enforcer.lock(ref.message_id), server_lock:
            siblings = await self._store.cases.of_messages(ref.guild_id, [ref.message_id])
            known = {_gist(finding) for sibling in siblings for finding in sibling.objections}
            news = [finding for finding in findings if _gist(finding) not in known]
            keys = _objected_keys(news)
            if not keys:
                yield None
                return

            case = next((sibling for sibling in siblings if _takes(sibling, keys, incident_id)), None)
            is_new = case is None
            if case is None:
                case = dataclasses.replace(self.new_case(upload, siblings), posted_at=upload.changed_at)
            rules = rules_for(self._store.servers.get(ref.guild_id), upload.places, upload.roles)
            case = policy.with_findings(case, news, action, clock.now(), rules.timeout_seconds)
            if is_new:
                case = await self._in_its_incident(case, siblings, incident_id, repeats)
            yield case

    async def save(self, connection: AsyncConnection, case: Case, evidence: Evidence) -> Case:
        """Store a case, and hold its evidence in memory for its card and its author's notice."""
        self._delivery.keep_for(case, evidence)
        if case.removal is Step.PENDING or case.incident_id:
            self._enforcer.notices.keep_text(case.ref, evidence.text)
        if case.incident_id:
            await self._store.incidents.open(connection, case)
        return await self._store.cases.save(connection, case)

    async def _in_its_incident(
        self, case: Case, siblings: Sequence[Case], incident_id: int | None, repeats: Repeats | None
    ) -> Case:
        if incident_id:
            incident_id = await self.roster.admit(case, incident_id)
        elif self._delivery.shows_incidents:
            # A picture that is edited in must not hide behind the card that its upload is already on.
            avoid = {sibling.incident_id for sibling in siblings}
            incident_id = await self.roster.admit_to_flood(case, repeats, avoid)
        return dataclasses.replace(case, incident_id=incident_id)


def _objected_keys(findings: Sequence[Finding]) -> set[str]:
    return {finding.key for finding in findings if finding.reason.is_objection}


def _gist(finding: Finding) -> tuple[str, Reason]:
    """What moderators are asked. The classifier's opinion is no news for being read at another sensitivity."""
    if finding.reason is Reason.CERTAIN:
        return finding.key, Reason.FLAGGED
    return finding.key, finding.reason


def _takes(case: Case, keys: set[str], incident_id: int | None) -> bool:
    """Whether an existing case can have findings on these pictures. Only a burst adds pictures that it lacks."""
    if case.decision:
        return False
    if incident_id:
        return case.incident_id == incident_id
    return keys <= {finding.key for finding in case.objections}
