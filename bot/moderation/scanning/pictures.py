"""Looking at one picture."""

import dataclasses
import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from bot.cache import Cache
from bot.clients.matches import Match
from bot.domain import Finding, Preview, Reason, Server, entry_name
from bot.errors import Busy, PurrviewError
from bot.imaging.fingerprint import Index, fingerprint, probes
from bot.imaging.loader import Loader, Media, PictureFile
from bot.imaging.picture import Picture, SoundOnly
from bot.imaging.pool import Pool
from bot.imaging.views import preview, views
from bot.moderation import policy
from bot.moderation.scanning.blocklists import Blocklists
from bot.net.errors import Gone
from bot.safety.judge import Judge
from bot.safety.verdict import NoClassifier
from bot.storage.database import DatabaseUnavailable

log = logging.getLogger(__name__)
Lookup = Callable[[int, Picture], Awaitable[Sequence[Match]]]
Examine = Callable[[PictureFile, Finding], Awaitable["CheckedPicture"]]


@dataclass(frozen=True, slots=True)
class CheckedPicture:
    finding: Finding
    preview: bytes | None = None
    gone: bool = False  # the file is no longer there


class PictureChecker:
    """Its methods return `None` for a file that holds no picture, and raise only what a later try may cure."""

    def __init__(self, loader: Loader, pool: Pool, judge: Judge, blocklists: Blocklists, lookup: Lookup) -> None:
        self._loader, self._pool, self._judge, self._blocklists, self._lookup = loader, pool, judge, blocklists, lookup
        self._probes: Cache[str, bytes] = Cache("probes", size=2 << 20, lifetime=24 * 3600, weight=_with_overhead)
        self._exhibits: Cache[tuple[str, int | None, Preview], tuple[str, bytes | None]] = Cache(
            "exhibits", size=4 << 20, lifetime=600, weight=lambda kept: _with_overhead(kept[1] or b"") + len(kept[0])
        )

    async def scan(
        self, server: Server, media: Media, position: int, *, classify: bool = True
    ) -> CheckedPicture | None:
        """Moderators' decisions first, then the classifier, then the art sites' ratings."""

        async def examine(file: PictureFile, finding: Finding) -> CheckedPicture:
            decided = await self._blocklists.of(server.guild_id)
            if file.sha256 in decided.safe:
                return CheckedPicture(dataclasses.replace(finding, note="A moderator marked this file safe."))
            if entry := await self._find(decided.blocked, file):
                note = f"It matches entry {entry_name(entry)}."
                return await self._exhibit(server, file, dataclasses.replace(finding, reason=Reason.BLOCKED, note=note))
            return await self._classify(server, file, finding) if classify else CheckedPicture(finding)

        return await self._open(media, position, examine)

    async def report(self, server: Server, media: Media, position: int) -> CheckedPicture | None:
        """What is needed to block a picture, whatever a classifier would say of it."""

        async def examine(file: PictureFile, finding: Finding) -> CheckedPicture:
            return await self._exhibit(server, file, dataclasses.replace(finding, reason=Reason.REPORTED))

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

    async def _classify(self, server: Server, file: PictureFile, finding: Finding) -> CheckedPicture:
        verdict = await self._judge.verdict(file)
        score = verdict.score
        reason = policy.REASONS[score.level(server.sensitivity)]
        finding = dataclasses.replace(finding, reason=reason, score=score.value, classifier=score.classifier)
        if server.lookup and policy.uncertain(verdict, server.sensitivity):
            finding = policy.with_second_opinion(finding, await self._lookup(server.guild_id, await file.picture()))
        return (
            await self._exhibit(server, file, finding, verdict.view)
            if finding.reason.objects
            else CheckedPicture(finding)
        )

    async def _find(self, blocklist: Index, file: PictureFile) -> str | None:
        async def compute() -> bytes:
            return await self._pool.run(probes, await file.picture())

        if not blocklist:
            return None
        return await self._pool.run(blocklist.find, await self._probes.get(file.sha256, compute))

    async def _exhibit(
        self, server: Server, file: PictureFile, finding: Finding, view: int | None = None
    ) -> CheckedPicture:
        """Add the fingerprint and the preview, which outlast the message."""

        async def compute() -> tuple[str, bytes | None]:
            return await self._pool.run(_exhibit, await file.picture(), view, server.preview)

        hashes, jpeg = await self._exhibits.get((file.sha256, view, server.preview), compute)
        return CheckedPicture(dataclasses.replace(finding, fingerprint=hashes), jpeg)


def _exhibit(picture: Picture, position: int | None, style: Preview) -> tuple[str, bytes | None]:
    seen = views(picture)
    view = next(view for view in seen if view.frame is picture.cover) if position is None else seen[position]
    jpeg = None if style is Preview.none else preview(view, blurred=style is Preview.blurred)
    return fingerprint(view.frame).hex(), jpeg


def _with_overhead(value: bytes) -> int:
    return len(value) + 400
