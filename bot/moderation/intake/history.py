"""Checking past messages, for a report only."""

import asyncio
from collections.abc import AsyncIterable
from dataclasses import dataclass

from bot.domain import Reason
from bot.moderation.lifecycle import NotPossible
from bot.moderation.scanning.uploads import UploadScanner
from bot.moderation.upload import Upload
from bot.priority import background
from bot.safety.judge import Judge
from bot.safety.verdict import NoClassifier
from bot.storage.uploads import Uploads

AT_ONCE = 4


@dataclass
class Progress:
    messages: int = 0
    scanned: int = 0
    flagged: int = 0
    not_scanned: int = 0
    skipped: int = 0  # scanned before, or exempt


class History:
    def __init__(self, uploads: Uploads, scanner: UploadScanner, judge: Judge) -> None:
        self._uploads, self._scanner, self._judge = uploads, scanner, judge
        self._running: set[int] = set()

    async def check(self, guild_id: int, messages: AsyncIterable[Upload | None], progress: Progress) -> None:
        """`messages` has `None` for each one without pictures. `progress` is updated as the work goes on."""
        if guild_id in self._running:
            raise NotPossible("A history check is already running in this server. Wait for it to end.")
        self._running.add(guild_id)
        try:
            batch: list[Upload] = []
            async for upload in messages:
                progress.messages += 1
                batch += [upload] if upload else []
                if len(batch) == AT_ONCE:
                    await self._check_all(batch, progress)
                    batch = []
            await self._check_all(batch, progress)
        finally:
            self._running.discard(guild_id)

    async def _check_all(self, batch: list[Upload], progress: Progress) -> None:
        if not self._judge.ready:
            raise NoClassifier
        with background(batch[0].ref.guild_id if batch else 0):
            await asyncio.gather(*(self._check(upload, progress) for upload in batch))

    async def _check(self, upload: Upload, progress: Progress) -> None:
        reasons = []
        if ticket := await self._uploads.ticket_aside(upload.ref):
            outcome = await self._scanner.scan(ticket, upload, report_only=True)
            if outcome.waiting:
                raise NoClassifier
            reasons = [finding.reason for finding in outcome.findings]
        progress.not_scanned += reasons.count(Reason.NOT_SCANNED)
        progress.scanned += len(reasons) - reasons.count(Reason.NOT_SCANNED)
        progress.flagged += sum(reason.is_objection for reason in reasons)
        progress.skipped += len(upload.media) - len(reasons)
