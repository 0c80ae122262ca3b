"""Checking one picture: against moderators' decisions, by the classifier, and by the art sites' ratings."""

import dataclasses
import logging
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass

from bot.cache import Cache
from bot.clients.matches import Match
from bot.domain import Finding, Preview, Reason, Sensitivity, Server, entry_name
from bot.errors import Busy, PurrviewError
from bot.i18n import Sentences
from bot.i18n.codes import Coded
from bot.imaging.files import PictureFile
from bot.imaging.loader import Loader, Media
from bot.imaging.picture import Picture, SoundOnly
from bot.imaging.pool import Pool
from bot.imaging.views import ClassifierInput, preview
from bot.matching import Change, Likeness
from bot.moderation import policy
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.features import FeatureCache, UploadedPicture
from bot.moderation.scanning.recognition import EntryHit, Recogniser
from bot.moderation.scanning.signature_queue import FutureSignature
from bot.net.errors import DownloadUnavailable, Gone
from bot.net.web import Downloader
from bot.safety.judge import Judge
from bot.safety.verdict import CouldNotTell, Level, NoClassifier
from bot.storage.database import DatabaseUnavailable

log = logging.getLogger(__name__)

MARKED_SAFE = Coded("marked safe", "A moderator marked this file safe.")
RESAVE_OF_SAFE = Coded("resave of safe", "It looks the same as a picture that a moderator marked safe.")
MATCHES_ENTRY = Coded("matches entry", "It matches entry {entry}.")
RESEMBLES_ENTRY = Coded("resembles entry", "It resembles entry {entry}.")
CENSORED_COPY = Coded(
    "censored copy",
    "It matches entry {entry}, but a part is covered, redrawn or cut off, and the classifier now finds it safe.",
)
UNCHECKED_COPY = Coded(
    "unchecked copy",
    "It matches entry {entry}, but a part is covered, redrawn or cut off, and the classifier could not check it.",
)
OWN_ERROR = Coded("error while checking", "Purrview hit an error of its own. The host's log has the details.")

_PREVIEWS_BYTES = 4 << 20
_PREVIEWS_SECONDS = 600
_BYTES_PER_PREVIEW = 400  # beside its JPEG
_FLAGGING_REASONS = (Reason.FLAGGED, Reason.CERTAIN, Reason.RATED_ADULT)

type Lookup = Callable[[int, Picture], Awaitable[Sequence[Match]]]
type Examine = Callable[[PictureFile, Finding], Awaitable[CheckedPicture]]


@dataclass(frozen=True, slots=True)
class CheckedPicture:
    """A picture's finding. One with an objection comes with what must outlast its message."""

    finding: Finding
    preview: bytes | None = None
    gone: bool = False  # the file is no longer there
    signature: FutureSignature | None = None
    retryable: bool = False  # the download failed for a reason that may pass


class PictureChecker:
    """Checks pictures. It returns `None` for a file that holds none, and raises only what a later try may cure."""

    def __init__(self, loader: Loader, pool: Pool, judge: Judge, blocklists: Blocklists, lookup: Lookup) -> None:
        self._loader = loader
        self._pool = pool
        self._judge = judge
        self._blocklists = blocklists
        self._lookup = lookup
        self.features = FeatureCache(loader, pool)
        self._recogniser = Recogniser(pool, blocklists, self.features)
        self._previews: Cache[tuple[str, int | None, Preview], bytes] = Cache(
            "previews",
            size=pool.cache_size(_PREVIEWS_BYTES),
            lifetime=_PREVIEWS_SECONDS,
            weight=lambda jpeg: len(jpeg) + _BYTES_PER_PREVIEW,
        )

    async def scan(
        self, server: Server, media: Media, position: int, *, classify: bool = True, age_restricted: bool = False
    ) -> CheckedPicture | None:
        """Moderators' decisions first, then the classifier, then the art sites' ratings.

        Without `classify` only the blocklist can object, though the local model may still spare a censored copy.
        """

        async def examine(file: PictureFile, finding: Finding) -> CheckedPicture:
            blocklist = await self._blocklists.of(server.guild_id)
            if file.sha256 in blocklist.safe_hashes(age_restricted=age_restricted):
                return CheckedPicture(dataclasses.replace(finding, note=MARKED_SAFE()))

            hit = await self._recogniser.best_entry(server.guild_id, file)
            if hit:
                finding = await self._with_hit(server, file, finding, hit, local_only=not classify)
            view = None
            if classify and finding.reason is not Reason.BLOCKED:
                finding, view = await self._classify(server, file, finding)
            await self.features.thumbnail_hash(file)
            if not finding.reason.is_objection:
                return CheckedPicture(finding)

            flagged = await self._is_flagged(server, file, finding, hit)
            finding = await self._spared_if_safe(server, file, finding, hit, age_restricted)
            return await self._with_evidence(server, file, finding, view, flagged)

        return await self._open(media, position, examine)

    async def report(self, server: Server, media: Media, position: int) -> CheckedPicture | None:
        """What is needed to show and block a picture, whatever a classifier says of it."""

        async def examine(file: PictureFile, finding: Finding) -> CheckedPicture:
            await self.features.thumbnail_hash(file)
            finding = dataclasses.replace(finding, reason=Reason.REPORTED)
            flagged = await self._is_flagged(server, file, finding, hit=None)
            return await self._with_evidence(server, file, finding, view=None, flagged=flagged)

        return await self._open(media, position, examine)

    async def matching_entries(
        self, guild_id: int, picture: Media | PictureFile, via: Downloader | None = None
    ) -> list[EntryHit]:
        """The entries that a picture is or may be a copy of, the best first. Raises if it cannot be read.

        Nothing is downloaded for a server that has no entries.
        """
        blocklist = await self._blocklists.of(guild_id)
        if not blocklist.origins:
            return []
        if isinstance(picture, PictureFile):
            return await self._recogniser.entries(guild_id, picture)
        async with self._loader.open(picture, via) as file:
            return await self._recogniser.entries(guild_id, file)

    async def is_marked_safe(self, guild_id: int, picture: UploadedPicture, *, age_restricted: bool = False) -> bool:
        """Whether a picture is a file that was marked safe, or a plain re-save of one."""
        blocklist = await self._blocklists.of(guild_id)
        safe = blocklist.safe_hashes(age_restricted=age_restricted)
        if not safe:
            return False
        if picture.sha256 in safe:
            return True
        features = await self.features.features_of_uploaded(picture)
        if features is None:
            return False
        return await self._recogniser.is_resave_of_safe(guild_id, features, age_restricted=age_restricted)

    async def _open(self, media: Media, position: int, examine: Examine) -> CheckedPicture | None:
        """Download a picture for `examine`, and turn a failure into a finding that names its cause."""
        not_scanned = Finding(media.key, position, Reason.NOT_SCANNED)
        try:
            with self.features.signatures.giving_way():
                async with self._loader.open(media) as file:
                    return await examine(file, Finding(media.key, position, Reason.SAFE, file.sha256))
        except NoClassifier, DatabaseUnavailable, Busy:
            raise
        except SoundOnly:
            return None
        except PurrviewError as error:
            return CheckedPicture(
                dataclasses.replace(not_scanned, note=error.message),
                gone=isinstance(error, Gone),
                retryable=isinstance(error, DownloadUnavailable),
            )
        except Exception:
            log.exception("Scanning a picture failed")
            return CheckedPicture(dataclasses.replace(not_scanned, note=OWN_ERROR()))

    async def _with_hit(
        self, server: Server, file: PictureFile, finding: Finding, hit: EntryHit, *, local_only: bool
    ) -> Finding:
        """What a hit on the blocklist means. Only a sure copy of one of the server's own entries is blocked."""
        is_sure = hit.likeness is Likeness.SAME
        note = MATCHES_ENTRY if is_sure else RESEMBLES_ENTRY
        reason = Reason.BLOCKED if is_sure else Reason.RESEMBLES
        if hit.imported:
            reason = Reason.IMPORTED
        if reason is Reason.BLOCKED and hit.may_be_censored:
            doubt = await self._doubt_about_copy(server, file, local_only)
            if doubt:
                reason = Reason.RESEMBLES
                note = doubt
        return dataclasses.replace(finding, reason=reason, entry=hit.name, note=note(entry=entry_name(hit.name)))

    async def _doubt_about_copy(self, server: Server, file: PictureFile, local_only: bool) -> Coded | None:
        """Why an altered copy of a flagged picture is left to a moderator, unless it is still flagged itself."""
        try:
            verdict = await self._judge.verdict(file, local_only=local_only)
        except CouldNotTell:
            return UNCHECKED_COPY
        if verdict.score.level(server.sensitivity) is not Level.SAFE:
            return None
        return UNCHECKED_COPY if verdict.unseen else CENSORED_COPY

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
            exact_matches = await self._lookup(server.guild_id, await file.picture())
            finding = policy.with_second_opinion(finding, exact_matches)
        if listed.reason.is_objection and not finding.reason.is_objection:
            return listed, None
        if verdict.unseen:
            reason = finding.reason if finding.reason.is_objection else Reason.NOT_SCANNED
            finding = dataclasses.replace(finding, reason=reason, note=Sentences(finding.note, verdict.unseen))
        return finding, verdict.view

    async def _spared_if_safe(
        self, server: Server, file: PictureFile, finding: Finding, hit: EntryHit | None, age_restricted: bool
    ) -> Finding:
        """Leave to a moderator what the bot would delete alone, if it is a re-save of a picture that is marked safe."""
        if finding.reason is Reason.CERTAIN:
            milder_reason = Reason.FLAGGED
        elif finding.reason is Reason.BLOCKED and hit and hit.change is not Change.NONE:
            milder_reason = Reason.RESEMBLES
        else:
            return finding
        blocklist = await self._blocklists.of(server.guild_id)
        if not blocklist.safe_hashes(age_restricted=age_restricted):
            return finding
        features = await self.features.features_of(file)
        if not await self._recogniser.is_resave_of_safe(server.guild_id, features, age_restricted=age_restricted):
            return finding
        return dataclasses.replace(finding, reason=milder_reason, note=Sentences(finding.note, RESAVE_OF_SAFE()))

    async def _is_flagged(self, server: Server, file: PictureFile, finding: Finding, hit: EntryHit | None) -> bool:
        """Whether a block of this picture would be for something that the classifier sees, at any sensitivity."""
        if finding.reason in _FLAGGING_REASONS:
            return True
        if finding.reason is Reason.BLOCKED and hit:
            # A removal does not wait for the classifier, unless its entry is about to get a new signature.
            blocklist = await self._blocklists.of(server.guild_id)
            if file.sha256 not in blocklist.outdated:
                return hit.flagged
        try:
            verdict = await self._judge.verdict(file, local_only=True)
        except CouldNotTell:
            return False
        return verdict.score.level(Sensitivity.strict) is not Level.SAFE

    async def _with_evidence(
        self, server: Server, file: PictureFile, finding: Finding, view: int | None, flagged: bool
    ) -> CheckedPicture:
        """Add the preview and the signature, which outlast the message."""

        async def draw() -> bytes:
            picture = await file.picture()
            views = await file.views()
            return await self._pool.run(_draw_preview, picture, views, view, server.preview)

        jpeg = None
        if server.preview is not Preview.none:
            jpeg = await self._previews.get((file.sha256, view, server.preview), draw)
        signature = await self.features.signatures.start(file, flagged=flagged)
        return CheckedPicture(finding, jpeg, signature=signature)


def _draw_preview(picture: Picture, views: Sequence[ClassifierInput], position: int | None, style: Preview) -> bytes:
    """Of the view at `position`, or with none, of the picture's cover."""
    if position is None:
        cover_views = (view for view in views if view.frame is picture.cover)
        shown = next(cover_views, views[0])
    else:
        shown = views[position]
    return preview(shown, blurred=style is Preview.blurred)
