"""Checking past messages, for a report only."""

import asyncio
from collections.abc import AsyncIterable
from dataclasses import dataclass

from bot.domain import Reason
from bot.i18n import message
from bot.moderation.intake.queue import ScanQueue
from bot.moderation.lifecycle import NotPossible
from bot.moderation.scanning.uploads import UploadScanner
from bot.moderation.upload import Upload
from bot.priority import background
from bot.safety.judge import Judge
from bot.safety.verdict import NoClassifier
from bot.storage.uploads import Uploads

MAX_UPLOADS_AT_ONCE = 4


@dataclass
class Progress:
    """How many messages a history check has read, and what became of their pictures."""

    messages: int = 0
    scanned: int = 0
    flagged: int = 0
    not_scanned: int = 0
    skipped: int = 0  # exempt, left to the queue, or scanned before by a standard as strict as today's


class History:
    """Runs `/scan history`, one check at a time in each server."""

    def __init__(self, uploads: Uploads, scanner: UploadScanner, judge: Judge, queue: ScanQueue | None = None) -> None:
        self._uploads = uploads
        self._scanner = scanner
        self._judge = judge
        self._queue = queue
        self._running: set[int] = set()

    async def check(self, guild_id: int, messages: AsyncIterable[Upload | None], progress: Progress) -> None:
        """Scan `messages`, which has `None` for each one without pictures, and keep `progress` up to date."""
        if guild_id in self._running:
            raise NotPossible(message("A history check is already running in this server. Wait for it to end."))
        self._running.add(guild_id)
        try:
            batch: list[Upload] = []
            async for upload in messages:
                progress.messages += 1
                if upload:
                    batch.append(upload)
                if len(batch) == MAX_UPLOADS_AT_ONCE:
                    await self._check_all(guild_id, batch, progress)
                    batch = []
            await self._check_all(guild_id, batch, progress)
        finally:
            self._running.discard(guild_id)

    async def _check_all(self, guild_id: int, batch: list[Upload], progress: Progress) -> None:
        if not self._judge.ready:
            raise NoClassifier
        with background(guild_id):
            await asyncio.gather(*(self._check(upload, progress) for upload in batch))

    async def _check(self, upload: Upload, progress: Progress) -> None:
        reasons = await self._scan(upload)
        not_scanned = reasons.count(Reason.NOT_SCANNED)
        progress.not_scanned += not_scanned
        progress.scanned += len(reasons) - not_scanned
        progress.flagged += sum(reason.is_objection for reason in reasons)
        progress.skipped += max(0, len(upload.media) - len(reasons))

    async def _scan(self, upload: Upload) -> list[Reason]:
        upload = await self._scanner.reader.with_author_details(upload)
        standard = await self._scanner.present_standard(upload)
        ticket = await self._uploads.ticket_aside(upload.ref, standard)
        if ticket is None:
            # The queue has it, and may act on it. If it is waiting for a retry, this is the moment.
            await self._uploads.retry_now(upload.ref)
            if self._queue:
                self._queue.wake(upload.ref.guild_id)
            return []
        outcome = await self._scanner.scan(ticket, upload, report_only=True)
        if outcome.waiting:
            raise NoClassifier
        return [finding.reason for finding in outcome.findings]
