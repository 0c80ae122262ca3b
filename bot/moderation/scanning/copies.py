"""After a block: removing the picture's copies of the last hour, and settling their open cards."""

import asyncio
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from cachetools import TTLCache

from bot import clock
from bot.domain import Action, Block, Case, Finding, Move, Reason, Server
from bot.moderation import lifecycle
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.ledger import Ledger
from bot.moderation.ports import Unreadable
from bot.moderation.scanning.floods import RepeatedPictures
from bot.moderation.scanning.pictures import CheckedPicture, PictureChecker
from bot.moderation.scanning.reading import is_watched
from bot.moderation.scanning.recent import KEPT_SECONDS, RecentUpload
from bot.moderation.scanning.uploads import UploadScanner, evidence
from bot.moderation.upload import Upload
from bot.priority import background
from bot.storage.store import Store
from bot.tasks import Rounds, Tasks

MAX_NEW_ENTRIES = 1000
# A crop changes a picture's thumbnail hash, so the latest uploads are checked whatever theirs says.
MAX_BLIND_CHECKS = 100
MAX_CHECKS_AT_ONCE = 4


class RecentCopies:
    """Checks the last hour's uploads against each new entry, once."""

    def __init__(self, store: Store, checker: PictureChecker, scanner: UploadScanner, enforcer: Enforcer) -> None:
        self._store = store
        self._checker = checker
        self._scanner = scanner
        self._enforcer = enforcer
        self._filing = scanner.filing
        self._repeated = RepeatedPictures(checker.features)
        self._cleared: TTLCache[tuple[int, Block], bool] = TTLCache(10 * MAX_NEW_ENTRIES, KEPT_SECONDS)
        self._rounds = Rounds(self._clear)
        self.tasks = Tasks()

    def wake(self, guild_id: int) -> None:
        """Set the server's `clearing_due` first. It stays set until the copies are dealt with, also through a crash."""
        with background(guild_id):
            self.tasks.start(self._rounds.run(guild_id))

    async def _clear(self, guild_id: int) -> bool:
        since = clock.now() - KEPT_SECONDS
        server = self._store.servers.get(guild_id)
        entries = await self._new_entries(guild_id, since)
        if entries and server.enabled_at is not None:
            await self._check_all(await self._candidates(server, entries, since), entries)
            await self._settle_removed(guild_id, entries, since)
        for entry in entries.values():
            self._cleared[guild_id, entry] = True
        if await self._new_entries(guild_id, since):
            return True
        await self._store.servers.change(guild_id, clearing_due=False)
        return False

    async def _new_entries(self, guild_id: int, since: float) -> dict[str, Block]:
        newest = await self._store.marks.newest_blocks(guild_id, 0, MAX_NEW_ENTRIES)
        recent = [entry for entry in newest if entry.added_at >= since and not entry.import_id]
        return {entry.sha256: entry for entry in recent if (guild_id, entry) not in self._cleared}

    async def _candidates(self, server: Server, entries: Collection[str], since: float) -> list[Upload]:
        """Those that look like a new entry, then the latest others, also from before a restart."""
        remembered = self._scanner.recent.of(server.guild_id)
        still_up = [recent for recent in remembered if not self._filing.is_deleted(recent.upload.ref.message_id)]
        thumbnail_hashes = {sha256: self._checker.features.thumbnail_hashes.peek(sha256) for sha256 in entries}
        alike, others = await asyncio.to_thread(_split_by_likeness, still_up, thumbnail_hashes)
        uploads = alike + others[:MAX_BLIND_CHECKS]

        remembered_refs = {recent.upload.ref for recent in remembered}
        for ref in await self._store.uploads.arrived_since(server.guild_id, since, MAX_BLIND_CHECKS):
            if ref in remembered_refs or self._filing.is_deleted(ref.message_id):
                continue
            with suppress(Unreadable):
                upload = await self._scanner.reader.fetch(ref)
                if upload:
                    uploads.append(upload)
        return [upload for upload in uploads if upload.changed_at >= since]

    async def _check_all(self, uploads: Sequence[Upload], entries: Collection[str]) -> None:
        remaining = iter(uploads)

        async def work() -> None:
            for upload in remaining:
                await self._check(upload, entries)

        await asyncio.gather(*(work() for _ in range(MAX_CHECKS_AT_ONCE)))

    async def _check(self, upload: Upload, entries: Collection[str]) -> None:
        server = self._store.servers.get(upload.ref.guild_id)
        if self._filing.is_deleted(upload.ref.message_id) or not is_watched(server, upload):
            return
        copies = []
        for position, media in enumerate(upload.media, 1):
            picture = await self._checker.scan(
                server, media, position, classify=False, age_restricted=upload.age_restricted
            )
            if picture and picture.finding.reason is Reason.BLOCKED and picture.finding.entry in entries:
                copies.append(picture)
        if not copies:
            return
        keys = {copy.finding.key for copy in copies}
        entry = str(copies[0].finding.entry)
        if not await self._settle(server.guild_id, upload.ref.message_id, keys, entry):
            await self._file(server, upload, copies)
        await self._scanner.follow_up(server.guild_id, copies)

    async def _file(self, server: Server, upload: Upload, copies: list[CheckedPicture]) -> None:
        posted = self._scanner.uploaded_pictures(upload, copies)
        copies, repeats = await self._repeated.recognise(upload, copies, posted)
        findings = [copy.finding for copy in copies]
        # This brings no timeout, since the picture was not blocked yet when they posted it.
        filed = self._filing.case_for(upload, findings, Action.report, repeats=repeats)
        async with filed as case, self._store.database.transaction() as connection:
            if case:
                await self._filing.save(connection, case, evidence(server, upload, copies))

    async def _settle(self, guild_id: int, message_id: int, keys: Collection[str], entry: str) -> bool:
        """Confirm an upload's open cases about these pictures. Returns whether moderators need no further card."""
        locks = self._enforcer.locks
        async with locks.message(message_id), locks.server(guild_id):
            block = await self._store.marks.blocking_decision(guild_id, entry)
            if block is None:
                return True  # it has been undone meanwhile
            cases = await self._store.cases.of_messages(guild_id, [message_id])
            about = [case for case in cases if any(finding.key in keys for finding in case.objections)]
            changes = [(case, lifecycle.after(case, Move.REMOVE, block.decided_by)) for case in about if _settles(case)]
            if changes and block.decision_id:
                # They are effects of the block, and so its Undo opens them again.
                async with self._store.database.transaction() as connection:
                    ledger = Ledger(self._store, connection, guild_id, block.decision_id)
                    await ledger.change_cases(changes, because_of=entry)
                    await ledger.close()
                return True
        return any(case.confirmed or case.message_gone for case in about)

    async def _settle_removed(self, guild_id: int, entries: Collection[str], since: float) -> None:
        """A copy that is already removed cannot be downloaded, but its case knows which file it was."""
        for case in await self._store.cases.undecided_since(guild_id, since):
            same = [finding for finding in case.at_issue if _is_blocked_file(finding, entries)]
            if same and case.message_gone:
                await self._settle(
                    guild_id, case.ref.message_id, {finding.key for finding in same}, str(same[0].sha256)
                )
        self._enforcer.wake(guild_id)


def _split_by_likeness(
    uploads: Sequence[RecentUpload], thumbnail_hashes: Mapping[str, bytes | None]
) -> tuple[list[Upload], list[Upload]]:
    """Those with a picture that looks like any of the entries, and the others."""
    alike = []
    others = []
    for recent in uploads:
        pairs = ((picture, entry) for picture in recent.pictures for entry in thumbnail_hashes.items())
        if any(picture.resembles(*entry) for picture, entry in pairs):
            alike.append(recent.upload)
        else:
            others.append(recent.upload)
    return alike, others


def _is_blocked_file(finding: Finding, entries: Collection[str]) -> bool:
    return finding.sha256 in entries and finding.reason is not Reason.BLOCKED


def _settles(case: Case) -> bool:
    """An appeal is for a person to answer, and a case that a block raised is the place to mark a wrong match safe."""
    raised_by_block = any(finding.reason is Reason.BLOCKED for finding in case.findings)
    return lifecycle.state(case) is lifecycle.State.OPEN and not raised_by_block
