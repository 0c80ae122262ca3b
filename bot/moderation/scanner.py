"""Scanning one message: each picture ends as safe, flagged, or reported as not scanned."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass

from bot.metrics import VERDICTS
from bot.moderation import policy
from bot.moderation.chat import Chat, Evidence, Unreadable, Upload
from bot.moderation.docket import Docket
from bot.moderation.inspector import Inspector, Sighting
from bot.moderation.memory import Memory
from bot.moderation.reports import Reports
from bot.safety.verdict import NoClassifier
from bot.storage.records import Action, Case, Finding, Gap, Preview, Reason, Server, Ticket
from bot.storage.store import Store

MOST_ATTEMPTS = 6
GAVE_UP = "The bot failed several times while it worked on this message."


@dataclass(frozen=True)
class Outcome:
    findings: Sequence[Finding]
    waiting: bool  # some pictures wait for a classifier
    due_again: bool  # it was edited during the scan


class Scanner:
    def __init__(
        self, store: Store, inspector: Inspector, memory: Memory, docket: Docket, reports: Reports, chat: Chat
    ) -> None:
        self._store, self._inspector, self._memory = store, inspector, memory
        self._docket, self._reports, self._chat = docket, reports, chat

    async def scan(self, ticket: Ticket, upload: Upload | None, *, report_only: bool = False) -> Outcome:
        """`upload` is the message, if it is still in memory. Raises only what a later try may cure."""
        server = self._store.servers.get(ticket.ref.guild_id)
        sightings: list[Sighting] = []
        waiting = False
        try:
            if ticket.attempts > 2 * MOST_ATTEMPTS:
                raise Unreadable(GAVE_UP)
            if server.enabled_at is not None:
                upload = upload or await self._chat.fetch(ticket.ref)
                if upload and await self._applies(server, upload):
                    sightings, waiting = await self._look(server, upload, ticket)
        except Unreadable as error:
            sightings = [Sighting(Finding("", 0, Reason.NOT_SCANNED, note=str(error)))]
        if waiting:
            self._reports.outage(server.guild_id)
        elif server.outage_told and any(sighting.finding.classifier for sighting in sightings):
            await self._store.servers.change(server.guild_id, outage_told=False)
        action = None if report_only else server.action
        return await self._record(server, ticket, upload, sightings, action, waiting)

    async def _applies(self, server: Server, upload: Upload) -> bool:
        if server.exempt_roles and upload.roles is None:
            upload = dataclasses.replace(upload, roles=await self._chat.roles(server.guild_id, upload.author_id))
        if policy.exempt(server, upload):
            return False
        return not upload.age_restricted or bool((await self._memory.of(server.guild_id)).blocked)

    async def _look(self, server: Server, upload: Upload, ticket: Ticket) -> tuple[list[Sighting], bool]:
        sightings, waiting = [], False
        for position, media in enumerate(upload.media, 1):
            if media.key in ticket.seen:
                continue
            if ticket.attempts > MOST_ATTEMPTS:  # or a file that crashes a decoder would keep the bot down
                sightings.append(Sighting(Finding(media.key, position, Reason.NOT_SCANNED, note=GAVE_UP)))
                continue
            try:
                sighting = await self._inspector.scan(server, media, position, classify=not upload.age_restricted)
            except NoClassifier:
                waiting = True
                continue
            # In age-restricted places only the blocklist applies, and nothing else is counted.
            if sighting and (sighting.finding.reason.objects or not upload.age_restricted):
                sightings.append(sighting)
        return await self._without_withdrawn(upload, sightings), waiting

    async def _without_withdrawn(self, upload: Upload, sightings: list[Sighting]) -> list[Sighting]:
        """A file that is gone because its author deleted it is nothing to report."""
        gone = {sighting.finding.key for sighting in sightings if sighting.gone}
        if gone:
            try:
                now = await self._chat.fetch(upload.ref)
            except Unreadable:
                return sightings
            gone -= {media.key for media in now.media} if now else set()
        return [sighting for sighting in sightings if sighting.finding.key not in gone]

    async def _record(
        self,
        server: Server,
        ticket: Ticket,
        upload: Upload | None,
        sightings: Sequence[Sighting],
        action: Action | None,
        waiting: bool,
    ) -> Outcome:
        store, ref, now = self._store, ticket.ref, time.time()
        findings = [sighting.finding for sighting in sightings]
        notable = [finding for finding in findings if finding.reason is not Reason.SAFE]
        async with self._docket.lock(ref.message_id):
            case = await store.cases.get(ref.guild_id, ref.message_id) if notable else None
            if upload and any(finding.reason.objects for finding in notable):
                case = case or Case(ref, upload.author_id, now, ())
                self._reports.keep(ref, evidence(server, upload, sightings))
            # One transaction, so that after a crash a message is either wholly due or counted once.
            async with store.database.transaction() as connection:
                # A report-only scan must not wait in the queue, which would act on it.
                due_again = await store.uploads.finish(connection, ticket, findings, wait=waiting and bool(action))
                if case:
                    case = await store.cases.save(connection, policy.with_findings(case, findings, action, now))
                elif notable:
                    reasons = " ".join(dict.fromkeys(finding.note or "" for finding in notable))
                    await store.gaps.add(connection, Gap(ref, reasons, now))
            for finding in findings:
                VERDICTS.labels("flagged" if finding.reason.objects else finding.reason).inc()
            if case:
                await self._docket.try_to_carry_out(case)
        if notable:
            self._reports.wake(ref.guild_id)
        return Outcome(findings, waiting, due_again)


def evidence(server: Server, upload: Upload, sightings: Sequence[Sighting]) -> Evidence:
    """The text, and the preview of the worst picture."""
    worst = max(sightings, key=lambda s: (s.finding.reason.objects, s.finding.score or 1))
    return Evidence(upload.text, worst.preview, clear=server.preview is Preview.clear)
