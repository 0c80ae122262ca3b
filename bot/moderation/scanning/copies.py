"""After a block: removing the picture's copies of the last hour, and settling their open cards."""

import asyncio
import time
from collections.abc import Sequence
from contextlib import suppress

from cachetools import TTLCache

from bot.domain import Action, Block, Case, Finding, Reason, Server
from bot.moderation import lifecycle, policy
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.ports import Chat, Unreadable
from bot.moderation.scanning.floods import RepeatedPictures
from bot.moderation.scanning.pictures import PictureChecker
from bot.moderation.scanning.recent import KEPT_FOR
from bot.moderation.scanning.uploads import UploadScanner, evidence
from bot.moderation.upload import Upload
from bot.priority import background
from bot.storage.store import Store
from bot.tasks import Rounds, Tasks

NEWEST_ENTRIES = 1000
CHECKED_ANYWAY = 100  # the latest uploads, whatever the thumbnail hash says of them
AT_ONCE = 4


class RecentCopies:
    def __init__(
        self, store: Store, checker: PictureChecker, scanner: UploadScanner, enforcer: Enforcer, chat: Chat
    ) -> None:
        self._store, self._checker, self._scanner, self._enforcer, self._chat = store, checker, scanner, enforcer, chat
        self._filing, self._repeated = scanner.filing, RepeatedPictures(checker.features)
        self._cleared: TTLCache[tuple[int, Block], bool] = TTLCache(10 * NEWEST_ENTRIES, KEPT_FOR)
        self._rounds = Rounds(self._clear)
        self.tasks = Tasks()

    def wake(self, guild_id: int) -> None:
        """Set the server's `clearing_due` first. It stays set until they are dealt with, also through a crash."""
        with background(guild_id):
            self.tasks.start(self._rounds.run(guild_id))

    async def _clear(self, guild_id: int) -> bool:
        since, server = time.time() - KEPT_FOR, self._store.servers.get(guild_id)
        entries = await self._new_entries(guild_id, since)
        if entries and server.enabled_at is not None:
            uploads = iter(await self._candidates(server, entries, since))

            async def work() -> None:
                for upload in uploads:
                    await self._check(upload, entries)

            await asyncio.gather(*(work() for _ in range(AT_ONCE)))
            await self._settle_removed(guild_id, entries, since)
        self._cleared.update({(guild_id, entry): True for entry in entries.values()})
        if await self._new_entries(guild_id, since):
            return True
        await self._store.servers.change(guild_id, clearing_due=False)
        return False

    async def _new_entries(self, guild_id: int, since: float) -> dict[str, Block]:
        newest = await self._store.marks.newest_blocks(guild_id, 0, NEWEST_ENTRIES)
        recent = (entry for entry in newest if entry.added_at >= since and not entry.import_id)
        return {entry.sha256: entry for entry in recent if (guild_id, entry) not in self._cleared}

    async def _candidates(self, server: Server, entries: dict[str, Block], since: float) -> list[Upload]:
        """Those that look like a new entry, then the latest others, also from before a restart."""
        thumbnail_hashes = [(sha256, self._checker.features.thumbnail_hashes.peek(sha256)) for sha256 in entries]
        recent = self._scanner.recent.of(server.guild_id)
        up = [post for post in recent if not self._filing.is_deleted(post.upload.ref.message_id)]

        def looks_alike() -> list[bool]:
            return [
                any(
                    picture.resembles(*thumbnail_hash)
                    for picture in post.pictures
                    for thumbnail_hash in thumbnail_hashes
                )
                for post in up
            ]

        alike = await asyncio.to_thread(looks_alike)
        likely, others = (
            [p.upload for p, yes in zip(up, alike, strict=True) if yes is wanted] for wanted in (True, False)
        )
        uploads, remembered = [*likely, *others[:CHECKED_ANYWAY]], {post.upload.ref for post in recent}
        for ref in await self._store.uploads.arrived_since(server.guild_id, since, CHECKED_ANYWAY):
            if ref not in remembered and not self._filing.is_deleted(ref.message_id):
                with suppress(Unreadable):
                    upload = await self._scanner.with_roles(server, await self._chat.fetch(ref))
                    uploads += [upload] if upload else []
        return [upload for upload in uploads if upload.changed_at >= since]

    async def _check(self, upload: Upload, entries: dict[str, Block]) -> None:
        ref, server = upload.ref, self._store.servers.get(upload.ref.guild_id)
        if self._filing.is_deleted(ref.message_id) or not policy.watched(server, upload, time.time()):
            return
        looks = [
            await self._checker.scan(server, media, at, classify=False) for at, media in enumerate(upload.media, 1)
        ]
        copies = [c for c in looks if c and c.finding.reason is Reason.BLOCKED and c.finding.entry in entries]
        if not copies:
            return
        if not await self._settle(ref.guild_id, ref.message_id, [copy.finding for copy in copies], entries):
            copies, repeats = await self._repeated.recognise(
                upload, copies, self._scanner.uploaded_pictures(upload, copies)
            )
            # No timeout: the picture was not blocked yet when they posted it.
            filed = self._filing.case_for(upload, [copy.finding for copy in copies], Action.report, repeats=repeats)
            async with filed as case, self._store.database.transaction() as connection:
                if case:
                    await self._filing.save(connection, case, evidence(server, upload, copies))
        await self._scanner.follow_up(ref.guild_id, copies)

    async def _settle(
        self, guild_id: int, message_id: int, copies: Sequence[Finding], entries: dict[str, Block]
    ) -> bool:
        """Confirm a message's open cases about these pictures. Returns whether moderators need no further card."""
        keys, by = {copy.key for copy in copies}, entries[copies[0].entry or copies[0].sha256 or ""].added_by
        async with self._enforcer.lock(message_id):
            cases = await self._store.cases.of_messages(guild_id, [message_id])
            about = [case for case in cases if keys & {finding.key for finding in case.objections}]
            settled = [lifecycle.after(case, lifecycle.Move.REMOVE, by) for case in about if _settles(case)]
            async with self._store.database.transaction() as connection:
                await self._store.cases.save_all(connection, settled)
        return bool(settled) or any(case.confirmed or case.message_gone for case in about)

    async def _settle_removed(self, guild_id: int, entries: dict[str, Block], since: float) -> None:
        """A copy that is already removed cannot be downloaded, but its case knows which file it was."""
        for case in await self._store.cases.undecided_since(guild_id, since):
            same = [f for f in case.objections if f.sha256 in entries and f.reason is not Reason.BLOCKED]
            if same and case.message_gone:
                await self._settle(
                    guild_id, case.ref.message_id, [Finding(f.key, 0, f.reason, f.sha256) for f in same], entries
                )
        await self._scanner.follow_up(guild_id, [])


def _settles(case: Case) -> bool:
    """An appeal is for a person to answer, and a case that a block raised is the place to mark a wrong match safe."""
    blocked = any(finding.reason is Reason.BLOCKED for finding in case.findings)
    return lifecycle.state(case) is lifecycle.State.OPEN and not blocked
