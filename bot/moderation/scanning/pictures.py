"""Looking at one picture."""

import asyncio
import dataclasses
import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from bot.cache import Cache
from bot.clients.matches import Match
from bot.domain import Finding, Preview, Reason, Server, entry_name
from bot.errors import Busy, PurrviewError
from bot.imaging.loader import Loader, Media, PictureFile
from bot.imaging.picture import Picture, SoundOnly
from bot.imaging.pool import Pool
from bot.imaging.views import ClassifierInput, preview
from bot.matching import Hit, Likeness
from bot.moderation import policy
from bot.moderation.scanning.blocklists import Blocklist, Blocklists
from bot.moderation.scanning.features import FeatureCache
from bot.net.errors import Gone
from bot.safety.judge import Judge
from bot.safety.verdict import CouldNotTell, NoClassifier
from bot.storage.database import DatabaseUnavailable

log = logging.getLogger(__name__)

Lookup = Callable[[int, Picture], Awaitable[Sequence[Match]]]
Examine = Callable[[PictureFile, Finding], Awaitable["CheckedPicture"]]


@dataclass(frozen=True, slots=True)
class CheckedPicture:
    finding: Finding
    preview: bytes | None = None
    gone: bool = False  # the file is no longer there
    signature: asyncio.Future[bytes | None] | None = None  # under way, for a picture with an objection


class PictureChecker:
    """Its methods return `None` for a file that holds no picture, and raise only what a later try may cure."""

    def __init__(self, loader: Loader, pool: Pool, judge: Judge, blocklists: Blocklists, lookup: Lookup) -> None:
        self._loader, self._pool, self._judge, self._blocklists, self._lookup = loader, pool, judge, blocklists, lookup
        self.features = FeatureCache(loader, pool)
        self._previews: Cache[tuple[str, int | None, Preview], bytes] = Cache(
            "exhibits", size=4 << 20, lifetime=600, weight=lambda jpeg: len(jpeg) + 400
        )

    async def scan(
        self, server: Server, media: Media, position: int, *, classify: bool = True
    ) -> CheckedPicture | None:
        """Moderators' decisions first, then the classifier, then the art sites' ratings."""

        async def examine(file: PictureFile, finding: Finding) -> CheckedPicture:
            blocklist, view = await self._blocklists.of(server.guild_id), None
            if file.sha256 in blocklist.safe:
                return CheckedPicture(dataclasses.replace(finding, note="A moderator marked this file safe."))
            finding = await self._look_up(blocklist, file, finding)
            if classify and finding.reason is not Reason.BLOCKED:
                finding, view = await self._classify(server, file, finding)
            await self.features.thumbnail_hash(file)
            return (
                await self._with_evidence(server, file, finding, view)
                if finding.reason.is_objection
                else CheckedPicture(finding)
            )

        return await self._open(media, position, examine)

    async def report(self, server: Server, media: Media, position: int) -> CheckedPicture | None:
        """What is needed to show and block a picture, whatever a classifier would say of it."""

        async def examine(file: PictureFile, finding: Finding) -> CheckedPicture:
            await self.features.thumbnail_hash(file)
            return await self._with_evidence(server, file, dataclasses.replace(finding, reason=Reason.REPORTED))

        return await self._open(media, position, examine)

    async def _open(self, media: Media, position: int, examine: Examine) -> CheckedPicture | None:
        try:
            async with self._loader.open(media) as file:
                return await examine(file, Finding(media.key, position, Reason.SAFE, file.sha256))
        except (NoClassifier, DatabaseUnavailable, Busy):
            raise
        except SoundOnly:
            return None
        except PurrviewError as error:
            why, gone = str(error), isinstance(error, Gone)
        except Exception:
            log.exception("Scanning a picture failed")
            why, gone = "Purrview hit an error of its own. The host's log has the details.", False
        return CheckedPicture(Finding(media.key, position, Reason.NOT_SCANNED, note=why), gone=gone)

    async def _look_up(self, blocklist: Blocklist, file: PictureFile, finding: Finding) -> Finding:
        hits = [Hit(file.sha256, Likeness.SAME)] if file.sha256 in blocklist.origins else []
        if len(blocklist.blocked) and (not hits or blocklist.origins[file.sha256]):
            hits += await self._pool.run(blocklist.blocked.find, await self.features.features_of(file))
        if not hits:
            return finding
        hit = max(hits, key=lambda hit: (hit.likeness, not blocklist.origins.get(hit.name)))
        if blocklist.origins.get(hit.name):
            reason = Reason.IMPORTED
        else:
            reason = Reason.BLOCKED if hit.likeness is Likeness.SAME else Reason.RESEMBLES
        note = f"It {'matches' if hit.likeness is Likeness.SAME else 'resembles'} entry {entry_name(hit.name)}."
        return dataclasses.replace(finding, reason=reason, entry=hit.name, note=note)

    async def _classify(self, server: Server, file: PictureFile, listed: Finding) -> tuple[Finding, int | None]:
        """The finding, and the view that it is about. A doubt from the blocklist stands unless this says more."""
        try:
            verdict = await self._judge.verdict(file)
        except CouldNotTell:
            if listed.reason.is_objection:
                return listed, None
            raise
        score = verdict.score
        reason = policy.REASONS[score.level(server.sensitivity)]
        finding = dataclasses.replace(listed, reason=reason, score=score.value, classifier=score.classifier)
        if server.lookup and policy.uncertain(verdict, server.sensitivity):
            finding = policy.with_second_opinion(finding, await self._lookup(server.guild_id, await file.picture()))
        if listed.reason.is_objection and not finding.reason.is_objection:
            return listed, None
        if verdict.unseen:
            reason = finding.reason if finding.reason.is_objection else Reason.NOT_SCANNED
            finding = dataclasses.replace(
                finding, reason=reason, note=" ".join(filter(None, [finding.note, verdict.unseen]))
            )
        return finding, verdict.view

    async def _with_evidence(
        self, server: Server, file: PictureFile, finding: Finding, view: int | None = None
    ) -> CheckedPicture:
        """Add the preview and the signature, which outlast the message."""

        async def draw() -> bytes:
            return await self._pool.run(_preview, await file.picture(), await file.views(), view, server.preview)

        wanted = server.preview is not Preview.none
        jpeg = await self._previews.get((file.sha256, view, server.preview), draw) if wanted else None
        return CheckedPicture(finding, jpeg, signature=await self.features.start_describing(file))


def _preview(picture: Picture, seen: Sequence[ClassifierInput], position: int | None, style: Preview) -> bytes:
    view = next((view for view in seen if view.frame is picture.cover), seen[0]) if position is None else seen[position]
    return preview(view, blurred=style is Preview.blurred)
