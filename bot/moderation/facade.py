"""Moderation, put together."""

import asyncio
import time
from collections.abc import Collection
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
from bot.storage.retention import UPLOAD_RETENTION_SECONDS
from bot.storage.store import Store
from bot.storage.uploads import WAITING


@dataclass(frozen=True)
class Status:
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
    def __init__(
        self, store: Store, loader: Loader, pool: Pool, judge: Judge, lookup: Lookup, chat: Chat, log: Log
    ) -> None:
        self._store, self._judge, self._chat, self._log = store, judge, chat, log
        self.blocklists = blocklists = Blocklists(store.marks)
        enforcer = Enforcer(store, chat)
        self.checker = checker = PictureChecker(loader, pool, judge, blocklists, lookup)
        self.delivery = LogDelivery(store, enforcer, chat, log)
        scanner = UploadScanner(store, checker, blocklists, enforcer, self.delivery, chat)
        self.queue = ScanQueue(store.uploads, scanner.scan)
        self.coverage = Coverage(store.servers, self.queue.intake)
        self.history = History(store.uploads, scanner, judge)
        self._copies = RecentCopies(store, checker, scanner, enforcer, chat)
        self.review = Review(store, checker, blocklists, enforcer, self.delivery, self._copies, scanner.filing)
        self.settings = ServerSettings(store, self.delivery.wake)
        self.enforcer = enforcer
        self.sharing = Sharing(store, blocklists)
        self.appeals = Appeals(store, self.delivery, chat)
        self.member_reports = MemberReports(store, checker, scanner, enforcer)
        self.storage = StorageAlerts(store, log)
        self.queue.intake.on_failure = lambda: self.delivery.tasks.start(self.storage.check())
        self._filing, self._notices = scanner.filing, enforcer.notices
        self._passed_over: TTLCache[int, float] = TTLCache(20_000, policy.LINK_PREVIEW_WAIT_SECONDS)

    def watching(self, guild_id: int) -> bool:
        return self._store.servers.get(guild_id).enabled_at is not None

    def notice(self, upload: Upload) -> None:
        """A message with pictures was posted or edited."""
        guild_id = upload.ref.guild_id
        if self._passed_over.get(upload.ref.message_id) == upload.changed_at:
            return  # a pin or catching up has brought it again, and an exemption may have ended since
        if not policy.watched(self._store.servers.get(guild_id), upload, time.time()):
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
        if self._store.servers.get(guild_id).log_channel_id:
            await self._filing.note_deleted(guild_id, message_ids)

    async def notice_pictures(self, ref: MessageRef, keys: Collection[str]) -> None:
        """An upload was edited, and now has these pictures."""

    async def notice_channel_deletion(self, guild_id: int, channel_id: int) -> None:
        """A channel or a thread was deleted, with every message in it."""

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
        store, since = self._store, time.time() - UPLOAD_RETENTION_SECONDS
        server, decisions = store.servers.get(guild_id), await store.cases.decisions(guild_id, since)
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
        )

    async def sweep(self) -> None:
        """Pick up whatever a restart or an outage left behind, in the servers that this process serves."""
        ours = [row for row in await self._store.uploads.unfinished() if self._chat.serves(row[0])]
        BACKLOG.set(sum(count for _, _, count in ours))
        for guild_id, state, _ in ours:
            if state == WAITING:
                if self.watching(guild_id) and not self._judge.ready:
                    continue
                await self._store.uploads.stop_waiting(guild_id)
            self.queue.wake(guild_id)
        for server in self._store.servers:
            if server.clearing_due and self._chat.serves(server.guild_id):
                self._copies.wake(server.guild_id)
        await self.delivery.sweep()

    async def close(self) -> None:
        await asyncio.gather(self.queue.close(grace=2), self._copies.tasks.close())
        await self.enforcer.tasks.close(grace=2)
        await asyncio.gather(self.delivery.tasks.close(grace=2), self._notices.tasks.close(grace=2))
