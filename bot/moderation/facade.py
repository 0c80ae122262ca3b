"""Moderation, put together."""

import asyncio
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from cachetools import TTLCache

from bot import clock
from bot.domain import Case, Decision, MessageRef, Server, Tally
from bot.domain.audit import Actor
from bot.imaging.loader import Loader
from bot.imaging.pool import Pool
from bot.metrics import BACKLOG
from bot.moderation import policy
from bot.moderation.cases import edits
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.storage_alerts import StorageAlerts
from bot.moderation.intake.coverage import Coverage
from bot.moderation.intake.history import History
from bot.moderation.intake.queue import ScanQueue
from bot.moderation.ports import Chat, Log
from bot.moderation.review.appeals import Appeals
from bot.moderation.review.decisions import Review
from bot.moderation.review.member_reports import MemberReports
from bot.moderation.review.sharing import Sharing
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.copies import RecentCopies
from bot.moderation.scanning.pictures import Lookup, PictureChecker
from bot.moderation.scanning.uploads import UploadScanner
from bot.moderation.settings import ServerSettings
from bot.moderation.upload import Upload
from bot.safety.judge import Judge
from bot.storage.database import DatabaseUnavailable
from bot.storage.retention import UPLOAD_RETENTION_SECONDS
from bot.storage.store import Store
from bot.storage.uploads import WAITING

MAX_PASSED_OVER = 20_000
CLOSE_GRACE_SECONDS = 2


@dataclass(frozen=True)
class Status:
    """How scanning is going in one server, over the last 30 days."""

    server: Server
    log_trouble: str | None
    undelivered: int
    tally: Tally
    confirmed: int
    marked_safe: int
    blocks: int
    decided: tuple[Case, ...] = ()  # the latest
    storage_trouble: str | None = None
    stalled: bool = False  # uploads wait, and none finishes


class Moderation:
    """Builds the parts of moderation, and is what the cogs call."""

    def __init__(
        self, store: Store, loader: Loader, pool: Pool, judge: Judge, lookup: Lookup, chat: Chat, log: Log
    ) -> None:
        self._store = store
        self._judge = judge
        self._chat = chat
        self._log = log
        self._passed_over: TTLCache[int, float] = TTLCache(MAX_PASSED_OVER, policy.LINK_PREVIEW_WAIT_SECONDS)

        self.blocklists = Blocklists(store.marks)
        self.checker = PictureChecker(loader, pool, judge, self.blocklists, lookup)
        self.enforcer = Enforcer(store, chat)
        self.delivery = LogDelivery(store, self.enforcer, chat, log)
        self._scanner = UploadScanner(store, self.checker, self.blocklists, self.enforcer, self.delivery, chat)
        self._copies = RecentCopies(store, self.checker, self._scanner, self.enforcer)

        self.queue = ScanQueue(store.uploads, self._scanner.scan)
        self.coverage = Coverage(store.servers, self.queue.intake)
        self.history = History(store.uploads, self._scanner, judge, self.queue)

        self.review = Review(
            store, self.checker, self.blocklists, self.enforcer, self.delivery, self._copies, self._scanner, chat
        )
        self.settings = ServerSettings(store, self.delivery.wake)
        self.sharing = Sharing(store, self.blocklists, self.delivery.wake)
        self.appeals = Appeals(store, self.delivery, chat, log)
        self.member_reports = MemberReports(store, self.checker, self._scanner, self.enforcer)
        self.storage = StorageAlerts(store, log)
        self.queue.intake.on_failure = lambda: self.delivery.tasks.start(self.storage.check())

    def watching(self, guild_id: int) -> bool:
        """Whether scanning is on in that server."""
        return self._store.servers.get(guild_id).enabled_at is not None

    def notice(self, upload: Upload) -> None:
        """An upload was posted or edited."""
        guild_id = upload.ref.guild_id
        if self._passed_over.get(upload.ref.message_id) == upload.changed_at:
            return  # a pin or catching up has brought it again, and an exemption may have ended since
        if not policy.watched(self._store.servers.get(guild_id), upload, clock.now()):
            self._passed_over[upload.ref.message_id] = upload.changed_at
            return
        self.storage.note_activity(guild_id)
        if not self.queue.submit(upload):
            self.coverage.broken(guild_id)

    def notice_update(self, upload: Upload, now: float) -> None:
        """Discord also calls a pin an update. Only a fresh edit counts, or the preview of a link that was watched."""
        if upload.changed_at >= now - policy.LINK_PREVIEW_WAIT_SECONDS:
            self.notice(upload)

    async def notice_deletion(self, guild_id: int, message_ids: Collection[int]) -> None:
        """These messages were deleted, by anyone."""
        if self._has_cards(guild_id):
            await self._scanner.filing.note_deleted(guild_id, message_ids)

    async def notice_pictures(self, ref: MessageRef, keys: Collection[str]) -> None:
        """A message was edited, and now has these pictures."""
        self._scanner.recent.keep_only(ref, keys)
        if self._has_cards(ref.guild_id):
            await edits.note_pictures(self._store, self.enforcer, ref, keys)

    async def notice_channel_deletion(self, guild_id: int, channel_id: int) -> None:
        """A channel or a thread was deleted, with every message in it."""
        if not self._has_cards(guild_id):
            return
        with suppress(DatabaseUnavailable):
            await self.notice_deletion(guild_id, await edits.uploads_in(self._store, guild_id, channel_id))

    async def resume(self, guild_id: int, targets: Collection[int], now: float) -> None:
        """Scanning comes back to these channels, or under its own ID to the server. It must not reach back."""
        await self.settings.resume(guild_id, targets, now)

    async def enable(self, guild_id: int, now: float, **options: Any) -> Server:
        """Turn scanning on, and change only the `options` that are not `None`. A `ping_role_id` of 0 clears it."""
        return await self.settings.enable(guild_id, Actor(None, now), **options)

    async def disable(self, guild_id: int) -> None:
        """Turn scanning off. Settings, cases and the blocklist are kept."""
        await self.settings.disable(guild_id, Actor(None, clock.now()))

    async def set_exempt(
        self, guild_id: int, channels: set[int], roles: set[int], *, exempt: bool, now: float | None = None
    ) -> Server:
        """Exempt channels and roles from scanning, or end their exemption."""
        change = self.settings.exempt if exempt else self.settings.unexempt
        return await change(guild_id, channels, roles, Actor(None, now or clock.now()))

    async def status(self, guild_id: int) -> Status:
        """The figures and the troubles that `/scan status` shows."""
        store = self._store
        server = store.servers.get(guild_id)
        since = clock.now() - UPLOAD_RETENTION_SECONDS
        decisions = await store.cases.decisions(guild_id, since)
        return Status(
            server=server,
            log_trouble=self._log.trouble(server),
            undelivered=await store.cases.undelivered(guild_id),
            tally=await store.uploads.tally(guild_id, since),
            confirmed=decisions[Decision.REMOVED] + decisions[Decision.BLOCKED],
            marked_safe=decisions[Decision.SAFE],
            blocks=await store.marks.count_blocks(guild_id),
            decided=tuple(await store.cases.latest_decided(guild_id)),
            storage_trouble=await self.storage.trouble(),
            stalled=self.queue.stalled,
        )

    async def sweep(self) -> None:
        """Pick up whatever a restart or an outage left behind, in the servers that this process serves."""
        backlog = 0
        for guild_id, state, count in await self._store.uploads.unfinished():
            if self._chat.serves(guild_id):
                backlog += count
                await self._resume_scans(guild_id, state)
        BACKLOG.set(backlog)
        for server in self._store.servers:
            if server.clearing_due and self._chat.serves(server.guild_id):
                self._copies.wake(server.guild_id)
        await self.delivery.sweep()

    async def close(self) -> None:
        """Finish what is quick. The rest is stored, and is taken up at the next start."""
        await asyncio.gather(self.queue.close(CLOSE_GRACE_SECONDS), self._copies.tasks.close())
        await self.enforcer.tasks.close(CLOSE_GRACE_SECONDS / 2)
        await asyncio.gather(
            self.delivery.tasks.close(CLOSE_GRACE_SECONDS), self.enforcer.notices.tasks.close(CLOSE_GRACE_SECONDS)
        )

    async def _resume_scans(self, guild_id: int, state: str) -> None:
        if state == WAITING:
            if self.watching(guild_id) and not self._judge.ready:
                return
            await self._store.uploads.stop_waiting(guild_id)
        self.queue.wake(guild_id)

    def _has_cards(self, guild_id: int) -> bool:
        return self._store.servers.get(guild_id).log_channel_id is not None
