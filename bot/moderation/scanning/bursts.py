"""Filing bursts: one picture from one person in several channels, or in the trap channel."""

import asyncio
import math
from collections.abc import Sequence
from dataclasses import dataclass
from weakref import WeakValueDictionary

from bot import clock
from bot.cache import Cache
from bot.domain import Case, Finding, Preview, Reason, Server, Spam
from bot.moderation import lifecycle, policy
from bot.moderation.cases.filing import Filing
from bot.moderation.cases.roster import MAX_CASES_PER_INCIDENT
from bot.moderation.ports import Evidence, PicturePreview
from bot.moderation.rules import rules_for
from bot.moderation.scanning import spam
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.pictures import PictureChecker
from bot.moderation.scanning.recent import RecentUpload, RecentUploads
from bot.moderation.scanning.reposts import Copy, Reposts, copies_in
from bot.moderation.upload import Poster, Upload, is_likely_slow
from bot.storage.incidents import Summary
from bot.storage.store import Store

MAX_BURSTS_PER_PERSON = 20  # one for each picture
MAX_SERVERS = 5000


@dataclass
class _Event:
    """An incident that a person's bursts are filed in. The pictures of an album share one."""

    incident_id: int
    has_timeout: bool = False


@dataclass
class _Burst:
    """One picture that a person is posting everywhere."""

    event: _Event
    original: str  # the first copy's SHA-256; its signature is in the database
    previewed_link: str | None = None
    preview: PicturePreview | None = None  # until it is handed to the card
    latest_posted_at: float = 0
    # The part of it that may be punished, if there is one: why, and when its first and last copies were posted.
    fast_reason: Reason | None = None
    fast_from: float = math.inf
    fast_until: float = 0

    def note(self, reason: Reason, posted_at: float) -> None:
        """Take account of a copy that has been filed."""
        self.latest_posted_at = max(self.latest_posted_at, posted_at)
        if reason is not Reason.SLOW_BURST:
            self.fast_reason = self.fast_reason or reason
            self.fast_from = min(self.fast_from, posted_at)
            self.fast_until = max(self.fast_until, posted_at)

    def has_died_down_before(self, upload: Upload) -> bool:
        """Whether it was a fast burst, and had long stopped when that upload was posted."""
        return self.fast_reason is not None and upload.posted_at > self.fast_until + spam.BURST_GOES_ON_SECONDS

    def reason_for(self, upload: Upload) -> Reason:
        """Which kind of burst another copy is part of. Uploads are not always scanned in order."""
        earliest = self.fast_from - policy.BURST_WINDOW_SECONDS
        latest = self.fast_until + spam.BURST_GOES_ON_SECONDS
        if self.fast_reason and earliest <= upload.posted_at <= latest:
            return self.fast_reason
        return Reason.SLOW_BURST


type _Ongoing = dict[Poster, list[_Burst]]


class _AlreadyFiled:
    """What some uploads' cases already say about how their pictures were posted."""

    def __init__(self, cases: Sequence[Case]) -> None:
        self._cases = [case for case in cases if any(finding.reason.is_spam for finding in case.findings)]
        self._reasons: dict[tuple[int, str], Reason] = {}
        self._settled: set[tuple[int, str]] = set()
        for case in self._cases:
            for finding in case.findings:
                key = (case.ref.message_id, finding.key)
                if finding.reason.is_spam:
                    self._reasons[key] = finding.reason
                    if case.decision:
                        self._settled.add(key)

    def is_settled(self, copy: Copy) -> bool:
        """Whether moderators have decided it, so that it counts towards no other burst."""
        return copy.key in self._settled

    def is_news(self, copy: Copy, reason: Reason) -> bool:
        """Whether it is in no burst yet, or was only in a slow one."""
        known = self._reasons.get(copy.key)
        return known is None or (known is Reason.SLOW_BURST and reason is not Reason.SLOW_BURST)

    def open_event(self, copies: Sequence[Copy], theirs: Sequence[_Burst]) -> _Event | None:
        """The undecided incident that these uploads are already in, for another of their pictures."""
        message_ids = {copy.message_id for copy in copies}
        undecided = [case for case in self._cases if case.ref.message_id in message_ids and not case.decision]
        incident_ids = {case.incident_id for case in undecided}
        return next((burst.event for burst in theirs if burst.event.incident_id in incident_ids), None)


class Bursts:
    """Finds each new upload's burst, and puts its copies in one incident."""

    def __init__(
        self, store: Store, checker: PictureChecker, blocklists: Blocklists, filing: Filing, recent: RecentUploads
    ) -> None:
        self._store = store
        self._checker = checker
        self._filing = filing
        self._recent = recent
        self._reposts = Reposts(checker.features, blocklists, recent)
        self._ongoing: Cache[int, _Ongoing] = Cache("bursts", size=MAX_SERVERS, lifetime=3600)
        self._locks: WeakValueDictionary[tuple[int, Poster, bool], asyncio.Lock] = WeakValueDictionary()

    async def watch(self, server: Server, recent: RecentUpload, *, thorough: bool) -> bool:
        """Returns whether an upload is part of a burst. `thorough` also compares pictures that do not look alike."""
        upload = recent.upload
        if not spam.counts(server, upload):
            return False
        await self._recent.recall(server.guild_id, upload.poster)
        is_posting_widely = bool(self._reposts.others_by_author(server, upload))
        if not (is_posting_widely or spam.is_trapped(server, upload) or await self._bursts_of_author(upload)):
            return False
        found = False
        for copy in copies_in(recent):
            if not await self._reposts.identify(copy):
                continue
            # Videos have a lock of their own, since comparing them can take minutes.
            key = (server.guild_id, upload.poster, is_likely_slow(copy.picture.media))
            async with self._locks.setdefault(key, asyncio.Lock()):
                found |= await self._follow(server, copy, thorough=thorough)
        return found

    async def _follow(self, server: Server, copy: Copy, *, thorough: bool) -> bool:
        """File a picture with its burst. Returns whether it has one."""
        burst = await self._burst_of(copy)
        if burst is None:
            return await self._look_for_burst(server, copy, None, thorough=thorough)
        summary = await self._store.incidents.summary(burst.event.incident_id)
        if not summary.undecided:
            if await self._is_covered_by_decision(server, burst, copy.upload):
                await self._file_as_confirmed(server, burst, copy, summary)
                return True
            # Moderators have let it go, or it is over, so only a whole new burst is news.
            return await self._look_for_burst(server, copy, None, thorough=thorough)
        reason = burst.reason_for(copy.upload)
        if reason is Reason.SLOW_BURST:
            return await self._look_for_burst(server, copy, burst, thorough=thorough)
        await self._file(server, burst, [(copy, reason)])
        return True

    async def _look_for_burst(self, server: Server, copy: Copy, slow: _Burst | None, *, thorough: bool) -> bool:
        """Begin a burst if this copy completes one. If it is part of a `slow` one, it may turn that into a fast one."""
        others = await self._reposts.of(server, copy, thorough=thorough)
        if not (others or slow or spam.is_trapped(server, copy.upload)):
            return False
        message_ids = [each.message_id for each in (copy, *others)]
        filed = _AlreadyFiled(await self._store.cases.of_messages(server.guild_id, message_ids))
        if filed.is_settled(copy):
            return False
        others = [other for other in others if not filed.is_settled(other)]
        reasons = spam.reasons(server, copy.upload, [other.upload for other in others])
        if slow:
            reasons.setdefault(copy.message_id, Reason.SLOW_BURST)

        copies = [each for each in (copy, *others) if each.message_id in reasons]
        copies.sort(key=lambda each: each.message_id)
        news = [(each, reasons[each.message_id]) for each in copies if filed.is_news(each, reasons[each.message_id])]
        if news:
            burst = slow or await self._begin(server, copies, copy, filed)
            await self._file(server, burst, news)
        return bool(copies)

    async def _begin(self, server: Server, copies: Sequence[Copy], newest: Copy, filed: _AlreadyFiled) -> _Burst:
        first = copies[0]
        original = first.picture.sha256 or ""
        signature = await self._checker.features.signature(first.picture)
        await self._store.signatures.add(server.guild_id, {original: signature})
        # The first may have been removed by now.
        preview = await self._preview(server, first) or await self._preview(server, newest)

        theirs = await self._bursts_of_author(newest.upload)
        event = filed.open_event(copies, theirs)
        if event is None:
            event = _Event(await self._filing.roster.begin(first.upload.ref))
        burst = _Burst(event, original, first.previewed_link, preview)
        ongoing = await self._ongoing_in(server.guild_id)
        ongoing[newest.upload.poster] = [burst, *theirs][:MAX_BURSTS_PER_PERSON]
        return burst

    async def _preview(self, server: Server, copy: Copy) -> PicturePreview | None:
        if server.preview is Preview.none:
            return None
        shown = await self._checker.report(server, copy.picture.media, copy.picture.position)
        if shown and shown.preview and shown.finding.sha256:
            return PicturePreview(shown.finding.sha256, copy.picture.position, shown.preview)
        return None

    async def _burst_of(self, copy: Copy) -> _Burst | None:
        theirs = await self._bursts_of_author(copy.upload)
        bursts = [burst for burst in theirs if copy.previewed_link in (None, burst.previewed_link)]
        if not bursts:
            return None
        signatures = await self._store.signatures.of(copy.upload.ref.guild_id, {burst.original for burst in bursts})
        for burst in bursts:
            signature = signatures.get(burst.original, b"")
            if burst.original == copy.picture.sha256 or await self._checker.features.same(copy.picture, signature):
                return burst
        return None

    async def _is_covered_by_decision(self, server: Server, burst: _Burst, upload: Upload) -> bool:
        """Whether moderators have confirmed its incident and this picture, and the upload is more of the same event."""
        if burst.has_died_down_before(upload):
            return False
        members = await self._store.incidents.members(server.guild_id, burst.event.incident_id)
        # Whoever starts again when their timeout has run out needs a new one, and so a new incident.
        timeout_ends = [case.timeout_until for case in members if case.timeout_unlifted and case.timeout_until]
        if timeout_ends and upload.posted_at > max(timeout_ends):
            return False
        confirmed = [finding for case in members if case.confirmed for finding in case.at_issue]
        return any(finding.copy_of == burst.original for finding in confirmed)

    async def _file(self, server: Server, burst: _Burst, copies: Sequence[tuple[Copy, Reason]]) -> None:
        """Add copies to an undecided incident. It gives one timeout, to the first that its settings punish."""
        may_time_out = not burst.event.has_timeout
        for copy, reason in copies:
            upload = copy.upload
            rules = rules_for(self._store.servers.get(server.guild_id), upload.places, upload.roles)
            punish = rules.spam is Spam.timeout and reason is not Reason.SLOW_BURST
            if punish and await self._is_marked_safe(copy):
                punish = False
            findings = [_finding(burst, copy, reason)]
            async with self._filing.case_for(upload, findings, None, incident_id=burst.event.incident_id) as case:
                if case is None:
                    continue
                filed = policy.to_be_removed(case) if punish else case
                if punish and may_time_out:
                    filed = policy.to_be_timed_out(filed, clock.now(), rules.timeout_seconds)
                await self._save(server, burst, copy, reason, filed)

    async def _file_as_confirmed(self, server: Server, burst: _Burst, copy: Copy, summary: Summary) -> None:
        if await self._is_marked_safe(copy):
            return
        reason = burst.reason_for(copy.upload)
        findings = [_finding(burst, copy, reason)]
        async with self._filing.case_for(copy.upload, findings, None, incident_id=burst.event.incident_id) as case:
            if case:
                await self._save(server, burst, copy, reason, lifecycle.following(case, summary))

    async def _is_marked_safe(self, copy: Copy) -> bool:
        upload = copy.upload
        return await self._checker.is_marked_safe(
            upload.ref.guild_id, copy.picture, age_restricted=upload.age_restricted
        )

    async def _save(self, server: Server, burst: _Burst, copy: Copy, reason: Reason, case: Case) -> None:
        clear = server.preview is Preview.clear
        evidence = Evidence(copy.upload.text, clear=clear)
        if burst.preview:
            evidence = Evidence(copy.upload.text, burst.preview.jpeg, clear, (burst.preview,))
        async with self._store.database.transaction() as connection:
            await self._filing.save(connection, case, evidence)
        burst.preview = None
        burst.note(reason, copy.upload.posted_at)
        burst.event.has_timeout |= case.timeout is not None
        burst.event.incident_id = case.incident_id or burst.event.incident_id  # another, once that one is full

    async def _bursts_of_author(self, upload: Upload) -> list[_Burst]:
        """Those that an upload could still join, the latest first."""
        ended_before = upload.posted_at - spam.SLOW_BURST_WINDOW_SECONDS
        ongoing = await self._ongoing_in(upload.ref.guild_id)
        theirs = ongoing.get(upload.poster, [])
        return [burst for burst in theirs if burst.latest_posted_at >= ended_before]

    async def _ongoing_in(self, guild_id: int) -> _Ongoing:
        return await self._ongoing.get(guild_id, lambda: self._load(guild_id))

    async def _load(self, guild_id: int) -> _Ongoing:
        """The bursts that were going on before a restart."""
        since = clock.now() - spam.SLOW_BURST_WINDOW_SECONDS
        latest_first = await self._store.incidents.recent_members(guild_id, since, MAX_CASES_PER_INCIDENT)
        events: dict[int, _Event] = {}
        bursts: dict[Poster, dict[tuple[int, str], _Burst]] = {}
        for case in latest_first:
            for finding in case.findings:
                if finding.reason.is_spam and finding.copy_of and case.incident_id:
                    event = events.setdefault(case.incident_id, _Event(case.incident_id))
                    event.has_timeout |= case.timeout is not None
                    theirs = bursts.setdefault((case.author_id, case.posted_as), {})
                    burst = theirs.setdefault((case.incident_id, finding.copy_of), _Burst(event, finding.copy_of))
                    burst.note(finding.reason, case.posted_at or 0)
        return {poster: list(theirs.values()) for poster, theirs in bursts.items()}


def _finding(burst: _Burst, copy: Copy, reason: Reason) -> Finding:
    picture = copy.picture
    return Finding(picture.media.key, picture.position, reason, picture.sha256, copy_of=burst.original)
