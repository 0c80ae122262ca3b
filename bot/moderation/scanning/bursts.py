"""Finding bursts: one picture from one person in several channels within a minute."""

import asyncio
import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from weakref import WeakValueDictionary

from cachetools import TTLCache

from bot.cache import Cache
from bot.domain import Case, Finding, Preview, Reason, Server, Spam
from bot.moderation import lifecycle, policy
from bot.moderation.cases.filing import MAX_CASES_PER_INCIDENT, Filing
from bot.moderation.ports import Evidence
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.features import UploadedPicture
from bot.moderation.scanning.pictures import PictureChecker
from bot.moderation.scanning.recent import RecentUpload, RecentUploads
from bot.storage.store import Store

GOES_ON_FOR = 600  # seconds after its latest post, in which another copy joins a burst
MOST_COMPARED = 60  # of the person's other pictures that the thumbnail hash points at
COMPARED_ANYWAY, GUESSES_A_MINUTE = 8, 16  # pictures that do not look alike: for one post, and in a server
MOST_ORIGINALS = 20

Poster = tuple[int | None, str | None]
Copy = tuple[RecentUpload, UploadedPicture]


@dataclass
class _Burst:
    incident_id: int
    latest: float
    originals: set[str] = field(default_factory=set)  # by SHA-256; their signatures are in the database


class Bursts:
    def __init__(
        self, store: Store, checker: PictureChecker, blocklists: Blocklists, filing: Filing, recent: RecentUploads
    ) -> None:
        self._store, self._checker, self._blocklists = store, checker, blocklists
        self._features, self._filing, self._recent = checker.features, filing, recent
        self._ongoing: Cache[int, dict[Poster, _Burst]] = Cache("bursts", size=5000, lifetime=3600)
        self._locks: WeakValueDictionary[tuple[int, Poster], asyncio.Lock] = WeakValueDictionary()
        self._guesses: TTLCache[int, Iterator[int]] = TTLCache(10_000, 60)

    async def watch(self, server: Server, post: RecentUpload, *, thorough: bool) -> bool:
        """Returns whether it is part of a burst. `thorough` also compares a few pictures that do not look alike."""
        upload, guild_id = post.upload, server.guild_id
        if server.spam is Spam.off:
            return False
        ongoing = await self._ongoing.get(guild_id, lambda: self._load(guild_id))
        for poster in [poster for poster, burst in ongoing.items() if burst.latest < upload.posted_at - GOES_ON_FOR]:
            del ongoing[poster]
        if upload.poster not in ongoing and not self._posts_around(server, post):
            return False
        async with self._locks.setdefault((guild_id, upload.poster), asyncio.Lock()):
            found = False
            for picture in filter(_counts, post.pictures):
                await self._features.identify(picture)
                if picture.sha256 and picture.sha256 not in (await self._blocklists.of(guild_id)).safe:
                    found |= await self._follow(server, (post, picture), ongoing, thorough)
            return found

    async def _follow(self, server: Server, copy: Copy, ongoing: dict[Poster, _Burst], thorough: bool) -> bool:
        (post, picture), signatures = copy, self._store.signatures
        burst = ongoing.get(post.upload.poster)
        for original, signature in (await signatures.of(server.guild_id, burst.originals) if burst else {}).items():
            if burst and (original == picture.sha256 or await self._features.same(picture, signature)):
                return await self._file(server, burst, original, [copy], begins=False)
        copies = await self._copies(server, copy, thorough)
        if not policy.is_burst([_when_and_where(each) for each, _ in copies]):
            return False
        first_post, first = copies[0]
        await signatures.add(server.guild_id, {first.sha256 or "": await self._features.signature(first)})
        burst = burst or _Burst(first_post.upload.ref.message_id, post.upload.posted_at)
        await self._file(server, burst, first.sha256 or "", copies, begins=True)
        if len(burst.originals) < MOST_ORIGINALS:
            burst.originals.add(first.sha256 or "")
        ongoing[post.upload.poster] = burst
        return True

    def _posts_around(self, server: Server, post: RecentUpload) -> list[RecentUpload]:
        """The person's other uploads of that minute, if they are in enough channels. This is the cheapest sign."""
        upload = post.upload
        others = [
            other
            for other in self._recent.of(server.guild_id)
            if other.upload.author_id == upload.author_id
            and other.upload.posted_as == upload.posted_as
            and other.upload.ref != upload.ref
            and abs(other.upload.posted_at - upload.posted_at) <= policy.BURST_WINDOW_SECONDS
            and not policy.exempt(server, other.upload)
        ]
        channels = {each.upload.ref.channel_id for each in (post, *others)}
        return others if len(channels) >= policy.MIN_BURST_CHANNELS else []

    async def _copies(self, server: Server, copy: Copy, thorough: bool) -> list[Copy]:
        """Where else the person has just posted that picture, the earliest first."""
        (post, picture), safe = copy, (await self._blocklists.of(server.guild_id)).safe
        others = [
            (other, each) for other in self._posts_around(server, post) for each in filter(_counts, other.pictures)
        ]
        for _, each in others[:MOST_COMPARED]:
            await self._features.identify(each)
        others = [(other, each) for other, each in others if each.sha256 and each.sha256 not in safe]
        likely = [(other, each) for other, each in others if each.resembles(picture.sha256, picture.thumbnail_hash)]
        rest = [other for other in others[: COMPARED_ANYWAY * thorough] if other not in likely]
        candidates = [*likely[:MOST_COMPARED], *(each for each in rest if self._may_guess(server.guild_id))]
        if not policy.is_burst([_when_and_where(each) for each, _ in (copy, *candidates)]):
            return []
        copies = [copy]
        for other, each in candidates:
            if each.sha256 == picture.sha256 or await self._features.same(
                picture, await self._features.signature(each)
            ):
                copies.append((other, each))
        return sorted(copies, key=lambda each: each[0].upload.ref.message_id)

    def _may_guess(self, guild_id: int) -> bool:
        return next(self._guesses.setdefault(guild_id, itertools.count())) < GUESSES_A_MINUTE

    async def _file(self, server: Server, burst: _Burst, original: str, copies: list[Copy], *, begins: bool) -> bool:
        """A later copy shares whatever moderators have decided of the burst. The timeout is given once."""
        summary, now = await self._store.incidents.summary(burst.incident_id), time.time()
        decided = not begins and summary.cases > 0 and not summary.undecided
        burst.latest = max(burst.latest, copies[-1][0].upload.posted_at)
        if decided and summary.safe == summary.cases:
            return False
        if summary.cases >= MAX_CASES_PER_INCIDENT:
            burst.incident_id = copies[0][0].upload.ref.message_id

        def acted_on(case: Case) -> Case:
            if decided:
                return lifecycle.after(case, lifecycle.Move.REMOVE, summary.decided_by)
            if server.spam is not Spam.timeout:
                return case
            return policy.to_be_removed(case if burst.originals else policy.to_be_timed_out(case, now))

        shown = await self._checker.report(server, copies[-1][1].media, 1) if not burst.originals else None
        for post, picture in copies:
            finding = Finding(picture.media.key, picture.position, Reason.BURST, picture.sha256, copy_of=original)
            evidence = Evidence(post.upload.text, shown.preview if shown else None, server.preview is Preview.clear)
            async with self._filing.case_for(post.upload, [finding], None, incident_id=burst.incident_id) as case:
                if case:
                    async with self._store.database.transaction() as connection:
                        await self._filing.save(connection, acted_on(case), evidence)
        return True

    async def _load(self, guild_id: int) -> dict[Poster, _Burst]:
        """The bursts that were going on before a restart."""
        ongoing: dict[Poster, _Burst] = {}
        for case in await self._store.incidents.recent_members(
            guild_id, time.time() - GOES_ON_FOR, MAX_CASES_PER_INCIDENT
        ):
            originals = {f.copy_of for f in case.findings if f.reason is Reason.BURST and f.copy_of}
            if originals and case.incident_id:
                burst = ongoing.setdefault(
                    (case.author_id, case.posted_as), _Burst(case.incident_id, case.posted_at or 0)
                )
                burst.originals |= originals
        return ongoing


def _counts(picture: UploadedPicture) -> bool:
    """Stickers are made to be sent everywhere."""
    return not picture.media.url.partition("//")[2].partition("/")[2].startswith("stickers/")


def _when_and_where(post: RecentUpload) -> tuple[float, int]:
    return post.upload.posted_at, post.upload.ref.channel_id
