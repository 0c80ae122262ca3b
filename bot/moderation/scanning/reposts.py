"""Finding where else someone has lately posted a picture."""

from collections.abc import Sequence
from dataclasses import dataclass

from bot.domain import Server
from bot.moderation.policy import BURST_WINDOW_SECONDS
from bot.moderation.scanning import spam
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.features import FeatureCache, UploadedPicture
from bot.moderation.scanning.recent import RecentUpload, RecentUploads
from bot.moderation.upload import Upload, is_likely_slow
from bot.rate_limit import RateLimit

MAX_UPLOADS_PER_AUTHOR = 100
MAX_COMPARISONS_PER_PICTURE = 60
# A crop changes a picture's thumbnail hash, so a few pictures whose hashes differ are compared too.
MAX_BLIND_COMPARISONS_PER_PICTURE = 8
MAX_BLIND_COMPARISONS_PER_MINUTE = 16  # in one server


@dataclass(frozen=True, slots=True)
class Copy:
    """One picture of one upload."""

    upload: Upload
    picture: UploadedPicture

    @property
    def message_id(self) -> int:
        return self.upload.ref.message_id

    @property
    def key(self) -> tuple[int, str]:
        """What tells it from every other picture."""
        return self.message_id, self.picture.media.key

    @property
    def previewed_link(self) -> str | None:
        """The page that it previews, if a site chose it and not the author."""
        return self.upload.previewed_links.get(self.picture.media.key)


def copies_in(recent: RecentUpload) -> list[Copy]:
    """The pictures of an upload that can make a burst."""
    upload = recent.upload
    return [Copy(upload, picture) for picture in recent.pictures if picture.media.key not in upload.stock_keys]


class Reposts:
    """Compares a picture with its author's others, and only when they could make a burst together."""

    def __init__(self, features: FeatureCache, blocklists: Blocklists, recent: RecentUploads) -> None:
        self._features = features
        self._blocklists = blocklists
        self._recent = recent
        self._blind_comparisons = RateLimit(MAX_BLIND_COMPARISONS_PER_MINUTE, 60)

    def others_by_author(self, server: Server, upload: Upload) -> list[RecentUpload]:
        """The author's other uploads that would make a burst with this one if they had the same picture."""
        others = [
            other
            for other in self._recent.of(server.guild_id)
            if other.upload.author_id == upload.author_id
            and other.upload.posted_as == upload.posted_as
            and other.upload.ref != upload.ref
        ]
        others = others[:MAX_UPLOADS_PER_AUTHOR]
        if not spam.is_trapped(server, upload):
            window = spam.SLOW_BURST_WINDOW_SECONDS
            others = [other for other in others if abs(other.upload.posted_at - upload.posted_at) <= window]
            if not spam.spread_with(upload, [other.upload for other in others], window):
                return []
        return [other for other in others if spam.counts(server, other.upload)]

    async def identify(self, copy: Copy) -> bool:
        """Fill in a picture's hashes. Returns whether it can be read, and is not a file that was marked safe."""
        await self._features.identify(copy.picture)
        blocklist = await self._blocklists.of(copy.upload.ref.guild_id)
        safe_hashes = blocklist.safe_hashes(age_restricted=copy.upload.age_restricted)
        return copy.picture.sha256 is not None and copy.picture.sha256 not in safe_hashes

    async def of(self, server: Server, copy: Copy, *, thorough: bool) -> list[Copy]:
        """The author's other copies of a picture. `thorough` also compares a few pictures that do not look alike."""
        picture = copy.picture
        alike = []
        unlike = []
        for other in await self._comparable(server, copy):
            if other.picture.resembles(picture.sha256, picture.thumbnail_hash):
                alike.append(other)
            else:
                unlike.append(other)
        candidates = alike[:MAX_COMPARISONS_PER_PICTURE]
        if thorough:
            candidates += self._worth_a_blind_comparison(server, copy, alike, unlike)
        if not spam.reasons(server, copy.upload, [candidate.upload for candidate in candidates]):
            return []
        return [candidate for candidate in candidates if await self._same(picture, candidate.picture)]

    async def _comparable(self, server: Server, copy: Copy) -> list[Copy]:
        others = [other for recent in self.others_by_author(server, copy.upload) for other in copies_in(recent)]
        # Many pages of one site preview as its logo, so a preview is a copy only of the same link's.
        others = [other for other in others if other.previewed_link == copy.previewed_link]
        if not is_likely_slow(copy.picture.media):
            others = [other for other in others if _is_worth_the_wait(other, copy)]
        comparable = []
        for number, other in enumerate(others):
            may_be_identified = other.picture.thumbnail_hash is not None or number < MAX_COMPARISONS_PER_PICTURE
            if may_be_identified and await self.identify(other):
                comparable.append(other)
        return comparable

    def _worth_a_blind_comparison(
        self, server: Server, copy: Copy, alike: Sequence[Copy], unlike: Sequence[Copy]
    ) -> list[Copy]:
        """Artists post in several channels all day, so these must be part of a minute's haste or of a trap's catch."""
        if not spam.is_trapped(server, copy.upload):
            uploads = [other.upload for other in (*alike, *unlike)]
            hasty = {upload.ref for upload in spam.spread_with(copy.upload, uploads, BURST_WINDOW_SECONDS)}
            unlike = [other for other in unlike if other.upload.ref in hasty]
        latest = unlike[:MAX_BLIND_COMPARISONS_PER_PICTURE]
        return [other for other in latest if self._blind_comparisons.try_acquire(server.guild_id)]

    async def _same(self, picture: UploadedPicture, other: UploadedPicture) -> bool:
        if picture.sha256 == other.sha256:
            return True
        return await self._features.same(picture, await self._features.signature(other))


def _is_worth_the_wait(other: Copy, still: Copy) -> bool:
    """A still picture waits for a video to be decoded only if they are already known to look alike."""
    if not is_likely_slow(other.picture.media):
        return True
    return other.picture.resembles(still.picture.sha256, still.picture.thumbnail_hash)
