"""Scanning one message: each picture ends as safe, flagged, or reported as not scanned."""

import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass

from bot.domain import Action, Case, Finding, Gap, Preview, Reason, Server, Ticket
from bot.metrics import VERDICTS
from bot.moderation import policy
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.ports import Chat, Evidence, Unreadable, Upload
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.pictures import CheckedPicture, PictureChecker
from bot.safety.verdict import NoClassifier
from bot.storage.store import Store

MOST_ATTEMPTS = 6
GAVE_UP = "The bot failed several times while it worked on this message."


@dataclass(frozen=True)
class Outcome:
    findings: Sequence[Finding]
    waiting: bool  # some pictures wait for a classifier
    due_again: bool  # it was edited during the scan


class MessageScanner:
    def __init__(
        self,
        store: Store,
        checker: PictureChecker,
        blocklists: Blocklists,
        enforcer: Enforcer,
        delivery: LogDelivery,
        chat: Chat,
    ) -> None:
        self._store, self._checker, self._blocklists = store, checker, blocklists
        self._enforcer, self._delivery, self._chat = enforcer, delivery, chat

    async def scan(self, ticket: Ticket, upload: Upload | None, *, report_only: bool = False) -> Outcome:
        """`upload` is the message, if it is still in memory. Raises only what a later try may cure."""
        server = self._store.servers.get(ticket.ref.guild_id)
        checked: list[CheckedPicture] = []
        waiting = False
        try:
            if ticket.attempts > 2 * MOST_ATTEMPTS:
                raise Unreadable(GAVE_UP)
            if server.enabled_at is not None:
                upload = upload or await self._chat.fetch(ticket.ref)
                if upload and await self._applies(server, upload):
                    checked, waiting = await self._look(server, upload, ticket)
        except Unreadable as error:
            checked = [CheckedPicture(Finding("", 0, Reason.NOT_SCANNED, note=str(error)))]
        if waiting:
            self._delivery.outage(server.guild_id)
        elif server.outage_told and any(picture.finding.classifier for picture in checked):
            await self._store.servers.change(server.guild_id, outage_told=False)
        action = None if report_only else server.action
        return await self._record(server, ticket, upload, checked, action, waiting)

    async def _applies(self, server: Server, upload: Upload) -> bool:
        if server.exempt_roles and upload.roles is None:
            upload = dataclasses.replace(upload, roles=await self._chat.roles(server.guild_id, upload.author_id))
        if policy.exempt(server, upload):
            return False
        return not upload.age_restricted or bool((await self._blocklists.of(server.guild_id)).blocked)

    async def _look(self, server: Server, upload: Upload, ticket: Ticket) -> tuple[list[CheckedPicture], bool]:
        checked, waiting = [], False
        for position, media in enumerate(upload.media, 1):
            if media.key in ticket.seen:
                continue
            if ticket.attempts > MOST_ATTEMPTS:  # or a file that crashes a decoder would keep the bot down
                checked.append(CheckedPicture(Finding(media.key, position, Reason.NOT_SCANNED, note=GAVE_UP)))
                continue
            try:
                picture = await self._checker.scan(server, media, position, classify=not upload.age_restricted)
            except NoClassifier:
                waiting = True
                continue
            # In age-restricted places only the blocklist applies, and nothing else is counted.
            if picture and (picture.finding.reason.objects or not upload.age_restricted):
                checked.append(picture)
        return await self._without_withdrawn(upload, checked), waiting

    async def _without_withdrawn(self, upload: Upload, checked: list[CheckedPicture]) -> list[CheckedPicture]:
        """A file that is gone because its author deleted it is nothing to report."""
        gone = {picture.finding.key for picture in checked if picture.gone}
        if gone:
            try:
                now = await self._chat.fetch(upload.ref)
            except Unreadable:
                return checked
            gone -= {media.key for media in now.media} if now else set()
        return [picture for picture in checked if picture.finding.key not in gone]

    async def _record(
        self,
        server: Server,
        ticket: Ticket,
        upload: Upload | None,
        checked: Sequence[CheckedPicture],
        action: Action | None,
        waiting: bool,
    ) -> Outcome:
        store, ref, now = self._store, ticket.ref, time.time()
        findings = [picture.finding for picture in checked]
        notable = [finding for finding in findings if finding.reason is not Reason.SAFE]
        async with self._enforcer.lock(ref.message_id):
            case = await store.cases.get(ref.guild_id, ref.message_id) if notable else None
            if upload and any(finding.reason.objects for finding in notable):
                case = case or Case(ref, upload.author_id, now, ())
                self._delivery.keep(ref, evidence(server, upload, checked))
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
                await self._enforcer.try_to_carry_out(case)
        if notable:
            self._delivery.wake(ref.guild_id)
        return Outcome(findings, waiting, due_again)


def evidence(server: Server, upload: Upload, checked: Sequence[CheckedPicture]) -> Evidence:
    """The text, and the preview of the worst picture."""
    worst = max(checked, key=lambda s: (s.finding.reason.objects, s.finding.score or 1))
    return Evidence(upload.text, worst.preview, clear=server.preview is Preview.clear)
