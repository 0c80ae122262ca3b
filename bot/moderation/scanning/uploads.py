"""Scanning one upload: each picture ends as safe, flagged, or reported as not scanned."""

from collections.abc import Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from dataclasses import dataclass

from sqlalchemy.ext.asyncio import AsyncConnection

from bot import clock
from bot.domain import Case, Finding, Gap, GapStatus, Preview, Reason, Server, Ticket
from bot.i18n import Sentences
from bot.metrics import VERDICTS
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.filing import Filing
from bot.moderation.cases.roster import Repeats
from bot.moderation.ports import Chat, Evidence, PicturePreview, Unreadable
from bot.moderation.rules import rules_for
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.bursts import Bursts
from bot.moderation.scanning.examining import GAVE_UP, MAX_ATTEMPTS, Examination, Examiner, sensitivity_for
from bot.moderation.scanning.features import UploadedPicture
from bot.moderation.scanning.floods import RepeatedPictures
from bot.moderation.scanning.pictures import CheckedPicture, PictureChecker
from bot.moderation.scanning.reading import UploadReader, is_watched, may_be_scanned
from bot.moderation.scanning.recent import KEPT_SECONDS, RecentUploads
from bot.moderation.scanning.signatures import SignatureKeeper
from bot.moderation.upload import Upload
from bot.storage.store import Store
from bot.storage.uploads import AT_ONCE, Standard

# After a download fails for a reason that may pass. Together they come to about five hours.
RETRY_DELAYS_SECONDS = (5, 10, 15, 30, 60, 120, 300, 900, 3600, 4 * 3600)


@dataclass(frozen=True)
class Outcome:
    """How a scan ended."""

    findings: Sequence[Finding]
    waiting: bool  # some pictures wait for a classifier
    due_again: bool  # it was edited during the scan, or has pictures left


@dataclass
class _Scan:
    """One scan, as it goes from step to step."""

    ticket: Ticket
    report_only: bool
    started_at: float
    examination: Examination
    is_exempt: bool = False
    repeats: Repeats | None = None

    @property
    def postponed(self) -> list[CheckedPicture]:
        """The pictures that will be tried again. A report is left out of that, since the queue would act on it."""
        if self.report_only or self.ticket.retries >= len(RETRY_DELAYS_SECONDS):
            return []
        return [picture for picture in self.examination.pictures if picture.retryable]

    @property
    def settled(self) -> list[CheckedPicture]:
        """The pictures to record, which no later scan takes up."""
        postponed_keys = {picture.finding.key for picture in self.postponed}
        return [picture for picture in self.examination.counted if picture.finding.key not in postponed_keys]

    @property
    def retry_at(self) -> float | None:
        if self.examination.cut_short:
            return AT_ONCE
        if self.postponed:
            return clock.now() + RETRY_DELAYS_SECONDS[self.ticket.retries]
        return None


class UploadScanner:
    """Examines an upload, looks for its burst or flood, and records what comes of it."""

    def __init__(
        self,
        store: Store,
        checker: PictureChecker,
        blocklists: Blocklists,
        enforcer: Enforcer,
        delivery: LogDelivery,
        chat: Chat,
    ) -> None:
        self._store = store
        self._features = checker.features
        self._enforcer = enforcer
        self._delivery = delivery
        self.reader = UploadReader(store.servers, chat)
        self.filing = Filing(store, enforcer, delivery)
        self.recent = RecentUploads(store, self.reader)
        self._examiner = Examiner(checker, blocklists, self.reader, chat)
        self._bursts = Bursts(store, checker, blocklists, self.filing, self.recent)
        self._repeated = RepeatedPictures(checker.features)
        self._signatures = SignatureKeeper(store, blocklists, checker.features)

    async def scan(self, ticket: Ticket, upload: Upload | None, *, report_only: bool = False) -> Outcome:
        """Scan the ticket's `upload`, which is read from Discord if `None`. Raises only what a later try may cure."""
        server = self._store.servers.get(ticket.ref.guild_id)
        scan = _Scan(ticket, report_only, clock.now(), Examination(None))
        with self._features.signatures.giving_way():
            try:
                await self._examine(server, scan, upload)
            except Unreadable as error:
                unreadable = Finding("", 0, Reason.NOT_SCANNED, note=error.message)
                scan.examination = Examination(None, [CheckedPicture(unreadable)])
            in_burst = await self._look_for_incidents(scan)
            await self._note_classifier(server, scan.examination)
            outcome = await self._record(scan)
        all_safe = all(finding.reason is Reason.SAFE for finding in outcome.findings)
        may_correct_a_notice = ticket.retries > 0 or report_only
        if in_burst or scan.postponed or may_correct_a_notice or not all_safe:
            await self.follow_up(server.guild_id, scan.settled)
        return outcome

    async def present_standard(self, upload: Upload) -> Standard:
        """How strictly an upload would be judged now, with the blocklist as of its newest entry."""
        server = self._store.servers.get(upload.ref.guild_id)
        if not may_be_scanned(server, upload):
            return Standard()
        newest = await self._store.marks.newest_blocks(server.guild_id, 0, 1)
        return Standard(sensitivity_for(server, upload), newest[0].added_at if newest else 0)

    def uploaded_pictures(self, upload: Upload, checked: Sequence[CheckedPicture]) -> dict[str, UploadedPicture]:
        """What a scan has learnt of an upload's pictures, by key, for comparing them later."""
        media = {each.key: each for each in upload.media}
        pictures = {}
        for picture in checked:
            finding = picture.finding
            thumbnail_hash = self._features.thumbnail_hashes.peek(finding.sha256 or "")
            pictures[finding.key] = UploadedPicture(
                media[finding.key], finding.position, finding.sha256, thumbnail_hash, unreadable=not finding.sha256
            )
        return pictures

    async def follow_up(self, guild_id: int, checked: Sequence[CheckedPicture]) -> None:
        """Have the pending actions carried out, and the cards posted after them."""
        self._keep_signatures(guild_id, checked)
        self._enforcer.wake(guild_id)

    def publish(self, guild_id: int, checked: Sequence[CheckedPicture]) -> None:
        """Have the cards posted, and what their pictures can be blocked by stored."""
        self._delivery.wake(guild_id)
        self._keep_signatures(guild_id, checked)

    def _keep_signatures(self, guild_id: int, checked: Sequence[CheckedPicture]) -> None:
        if any(picture.finding.reason.is_objection for picture in checked):
            self._delivery.tasks.start(self._signatures.store_when_ready(guild_id, checked))

    async def _examine(self, server: Server, scan: _Scan, upload: Upload | None) -> None:
        if scan.ticket.attempts > 2 * MAX_ATTEMPTS:  # even reading the message must be what fails
            raise Unreadable(GAVE_UP)
        if server.enabled_at is None:
            scan.is_exempt = True
            return
        if upload:
            upload = await self.reader.with_author_details(upload)
        else:
            upload = await self.reader.fetch(scan.ticket.ref)
        if upload is None:
            return
        # Only `/scan history` reaches back to a time when scanning did not apply.
        applies = may_be_scanned if scan.report_only else is_watched
        if applies(server, upload):
            may_remove = not scan.report_only
            scan.examination = await self._examiner.examine(server, upload, scan.ticket, may_remove=may_remove)
        else:
            scan.is_exempt = True

    async def _look_for_incidents(self, scan: _Scan) -> bool:
        """File the upload's burst, or else note its flood. Returns whether it is part of a burst."""
        examination = scan.examination
        upload = examination.upload
        if upload is None:
            return False
        posted = self.uploaded_pictures(upload, examination.pictures)
        if not scan.report_only and scan.ticket.attempts <= MAX_ATTEMPTS:
            recent = self.recent.add(upload, posted)
            server = self._store.servers.get(upload.ref.guild_id)
            # A picture with an objection gets a card anyway, and a flood of them must not wait for comparisons.
            thorough = not any(picture.finding.reason.is_objection for picture in examination.pictures)
            if self._delivery.shows_incidents and await self._bursts.watch(server, recent, thorough=thorough):
                return True
        examination.pictures, scan.repeats = await self._repeated.recognise(upload, examination.pictures, posted)
        return False

    async def _note_classifier(self, server: Server, examination: Examination) -> None:
        """Have moderators told once of each time that no classifier answers."""
        if examination.waiting:
            self._delivery.outage(server.guild_id)
        elif server.outage_told and any(picture.finding.classifier for picture in examination.pictures):
            await self._store.servers.change(server.guild_id, outage_told=False)

    async def _record(self, scan: _Scan) -> Outcome:
        server = self._store.servers.get(scan.ticket.ref.guild_id)  # as it is now, not as it was before the downloads
        upload = scan.examination.upload
        findings = [picture.finding for picture in scan.settled]
        # One transaction, so that after a crash an upload is either wholly due or counted once.
        async with self._case_for(server, scan, findings) as case, self._store.database.transaction() as connection:
            due_again = await self._finish(connection, scan, findings)
            if case and upload:
                await self.filing.save(connection, case, evidence(server, upload, scan.settled))
            await self._record_gap(connection, scan, case)
        for finding in findings:
            VERDICTS.labels("flagged" if finding.reason.is_objection else finding.reason).inc()
        return Outcome(findings, scan.examination.waiting, due_again)

    def _case_for(
        self, server: Server, scan: _Scan, findings: Sequence[Finding]
    ) -> AbstractAsyncContextManager[Case | None]:
        upload = scan.examination.upload
        if upload is None:
            return nullcontext()
        rules = rules_for(server, upload.places, upload.roles)
        action = None if scan.report_only or rules.exempt else rules.action
        return self.filing.case_for(upload, findings, action, repeats=scan.repeats)

    async def _finish(self, connection: AsyncConnection, scan: _Scan, findings: Sequence[Finding]) -> bool:
        examination = scan.examination
        upload = examination.upload
        # A report-only scan must not wait in the queue, which would act on it.
        wait = examination.waiting and not scan.report_only
        is_recent = upload is not None and upload.changed_at >= scan.started_at - KEPT_SECONDS
        return await self._store.uploads.finish(
            connection,
            scan.ticket,
            findings,
            wait=wait,
            retry_at=scan.retry_at,
            standard=Standard(examination.sensitivity, scan.started_at),
            poster=upload.poster if upload and is_recent else (None, None),
        )

    async def _record_gap(self, connection: AsyncConnection, scan: _Scan, case: Case | None) -> None:
        """Have a notice list what was not scanned, or correct the one that does."""
        gaps = self._store.gaps
        ref = scan.ticket.ref
        examination = scan.examination
        postponed = [] if examination.blocklist_only else scan.postponed
        failed = [picture for picture in scan.settled if picture.finding.reason is Reason.NOT_SCANNED]
        card_tells = case is not None and case.incident_id is None  # an incident's does not tell of each picture
        untold = postponed if card_tells else failed + postponed
        if untold:
            reasons = dict.fromkeys(picture.finding.note for picture in untold)
            status = GapStatus.RETRYING if postponed else GapStatus.FINAL
            await gaps.add(connection, Gap(ref, Sentences(*reasons), clock.now(), status))
            return
        was_tried_before = scan.ticket.retries > 0 or scan.report_only
        if not was_tried_before or examination.waiting or examination.cut_short:
            return
        if scan.is_exempt:
            await gaps.stop_retrying(connection, ref)
        else:
            await gaps.close(connection, ref)


def evidence(server: Server, upload: Upload, checked: Sequence[CheckedPicture]) -> Evidence:
    """An upload's text, and the previews of its pictures that have one."""
    worst = max(checked, key=lambda picture: (picture.finding.reason.is_objection, picture.finding.score or 1))
    previews = [
        PicturePreview(picture.finding.sha256, picture.finding.position, picture.preview)
        for picture in checked
        if picture.preview and picture.finding.sha256
    ]
    return Evidence(upload.text, worst.preview, server.preview is Preview.clear, tuple(previews))
