"""Scanning one message: each picture ends as safe, flagged, or reported as not scanned."""

import dataclasses
import time
from collections.abc import Sequence
from contextlib import nullcontext
from dataclasses import dataclass

from bot.domain import Finding, Gap, Preview, Reason, Server, Ticket
from bot.metrics import VERDICTS
from bot.moderation import policy
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.filing import Filing, Repeats
from bot.moderation.ports import Chat, Evidence, Unreadable
from bot.moderation.scanning import signatures
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.bursts import Bursts
from bot.moderation.scanning.features import UploadedPicture
from bot.moderation.scanning.floods import RepeatedPictures
from bot.moderation.scanning.pictures import CheckedPicture, PictureChecker
from bot.moderation.scanning.recent import RecentUploads
from bot.moderation.upload import PASTED_LINK, Upload
from bot.safety.verdict import NoClassifier
from bot.storage.store import Store

MOST_ATTEMPTS = 6
GAVE_UP = "The bot failed several times while it worked on this message."


@dataclass(frozen=True)
class Outcome:
    findings: Sequence[Finding]
    waiting: bool  # some pictures wait for a classifier
    due_again: bool  # it was edited during the scan


class UploadScanner:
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
        self.filing, self.recent = Filing(store, enforcer, delivery), RecentUploads()
        self._bursts = Bursts(store, checker, blocklists, self.filing, self.recent)
        self._repeated = RepeatedPictures(checker.features)

    async def scan(self, ticket: Ticket, upload: Upload | None, *, report_only: bool = False) -> Outcome:
        """`upload` is the message, if it is still in memory. Raises only what a later try may cure."""
        server = self._store.servers.get(ticket.ref.guild_id)
        checked: list[CheckedPicture] = []
        waiting, repeats, in_burst = False, None, False
        try:
            if ticket.attempts > 2 * MOST_ATTEMPTS:
                raise Unreadable(GAVE_UP)
            if server.enabled_at is not None:
                upload = await self.with_roles(server, upload or await self._chat.fetch(ticket.ref))
            if upload and _applies(server, upload, report_only):
                checked, waiting = await self._look(server, upload, ticket)
                posted = self.uploaded_pictures(upload, checked)
                if not report_only and ticket.attempts <= MOST_ATTEMPTS:
                    in_burst = await self._watch_for_bursts(server, upload, checked, posted)
                if not in_burst:
                    checked, repeats = await self._repeated.recognise(upload, checked, posted)
        except Unreadable as error:
            checked = [CheckedPicture(Finding("", 0, Reason.NOT_SCANNED, note=str(error)))]
        if waiting:
            self._delivery.outage(server.guild_id)
        elif server.outage_told and any(picture.finding.classifier for picture in checked):
            await self._store.servers.change(server.guild_id, outage_told=False)
        outcome = await self._record(ticket, upload, checked, repeats, report_only=report_only, waiting=waiting)
        if in_burst or any(finding.reason is not Reason.SAFE for finding in outcome.findings):
            await self.follow_up(server.guild_id, checked)
        return outcome

    async def with_roles(self, server: Server, upload: Upload | None) -> Upload | None:
        """A message that was read back from Discord does not say what roles its author has."""
        if upload and upload.roles is None and (server.exempt_roles or server.resumed):
            return dataclasses.replace(upload, roles=await self._chat.roles(server.guild_id, upload.author_id))
        return upload

    def uploaded_pictures(self, upload: Upload, checked: Sequence[CheckedPicture]) -> dict[str, UploadedPicture]:
        thumbnail_hashes, media = self._checker.features.thumbnail_hashes, {each.key: each for each in upload.media}
        return {
            f.key: UploadedPicture(
                media[f.key], f.position, f.sha256, thumbnail_hashes.peek(f.sha256 or ""), unreadable=not f.sha256
            )
            for f in (picture.finding for picture in checked)
        }

    async def follow_up(self, guild_id: int, checked: Sequence[CheckedPicture]) -> None:
        """The removal goes first: a card's queries would be ahead of it at the database."""
        self._keep_signatures(guild_id, checked)
        await self._enforcer.try_to_resume(guild_id)
        self._delivery.wake(guild_id)

    def publish(self, guild_id: int, checked: Sequence[CheckedPicture]) -> None:
        """Have the cards posted, and what their pictures can be blocked by stored."""
        self._delivery.wake(guild_id)
        self._keep_signatures(guild_id, checked)

    def _keep_signatures(self, guild_id: int, checked: Sequence[CheckedPicture]) -> None:
        if under_way := signatures.under_way(checked):
            self._delivery.tasks.start(
                signatures.store_when_finished(self._store, self._blocklists, guild_id, under_way)
            )

    async def _watch_for_bursts(
        self, server: Server, upload: Upload, checked: Sequence[CheckedPicture], posted: dict[str, UploadedPicture]
    ) -> bool:
        post = self.recent.add(upload, posted)
        ordinary = not any(picture.finding.reason.is_objection for picture in checked)
        return self._delivery.shows_incidents and await self._bursts.watch(server, post, thorough=ordinary)

    async def _look(self, server: Server, upload: Upload, ticket: Ticket) -> tuple[list[CheckedPicture], bool]:
        if upload.age_restricted and not (await self._blocklists.of(server.guild_id)).origins:
            return [], False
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
            if picture and (picture.finding.reason.is_objection or not upload.age_restricted):
                checked.append(picture)
        return await self._without_withdrawn(upload, checked), waiting

    async def _without_withdrawn(self, upload: Upload, checked: list[CheckedPicture]) -> list[CheckedPicture]:
        """A file that is gone because its author deleted it is nothing to report. Nor is a link to such a file."""
        gone = {picture.finding.key for picture in checked if picture.gone}
        dead_links = gone & {media.key for media in upload.media if media.name == PASTED_LINK}
        checked, gone = [picture for picture in checked if picture.finding.key not in dead_links], gone - dead_links
        if gone:
            try:
                now = await self._chat.fetch(upload.ref)
            except Unreadable:
                return checked
            gone -= {media.key for media in now.media} if now else set()
        return [picture for picture in checked if picture.finding.key not in gone]

    async def _record(
        self,
        ticket: Ticket,
        upload: Upload | None,
        checked: Sequence[CheckedPicture],
        repeats: Repeats | None,
        *,
        report_only: bool,
        waiting: bool,
    ) -> Outcome:
        store, findings = self._store, [picture.finding for picture in checked]
        server = store.servers.get(ticket.ref.guild_id)  # as it is now, not as it was before the downloads
        acts = upload and not report_only and not policy.exempt(server, upload)
        filed = (
            self.filing.case_for(upload, findings, server.action if acts else None, repeats=repeats)
            if upload
            else nullcontext()
        )
        # One transaction, so that after a crash a message is either wholly due or counted once.
        async with filed as case, store.database.transaction() as connection:
            # A report-only scan must not wait in the queue, which would act on it.
            due_again = await store.uploads.finish(connection, ticket, findings, wait=waiting and not report_only)
            if case and upload:
                await self.filing.save(connection, case, evidence(server, upload, checked))
            unscanned = dict.fromkeys(f.note or "" for f in findings if f.reason is Reason.NOT_SCANNED)
            if unscanned and (not case or case.incident_id):  # an incident's card does not tell of each picture
                await store.gaps.add(connection, Gap(ticket.ref, " ".join(unscanned), time.time()))
        for finding in findings:
            VERDICTS.labels("flagged" if finding.reason.is_objection else finding.reason).inc()
        return Outcome(findings, waiting, due_again)


def _applies(server: Server, upload: Upload, report_only: bool) -> bool:
    """Only `/scan history` reaches back to a time when scanning did not apply."""
    if report_only:
        return server.enabled_at is not None and not policy.exempt(server, upload)
    return policy.watched(server, upload, upload.changed_at)


def evidence(server: Server, upload: Upload, checked: Sequence[CheckedPicture]) -> Evidence:
    """The text, and the preview of the worst picture."""
    worst = max(checked, key=lambda s: (s.finding.reason.is_objection, s.finding.score or 1))
    return Evidence(upload.text, worst.preview, clear=server.preview is Preview.clear)
