"""What the matcher needs of each picture, worked out once for a file, and only when it is asked for."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from bot.cache import Cache
from bot.errors import Busy, PurrviewError
from bot.imaging.files import PictureFile
from bot.imaging.loader import Loader, Media
from bot.imaging.pool import Pool
from bot.matching import Features, Likeness, compare, hashes_are_close, thumbnail_hash
from bot.moderation.scanning.signature_queue import SignatureQueue
from bot.net.errors import DownloadUnavailable

_CACHE_SECONDS = 24 * 3600
_MAX_THUMBNAIL_HASHES = 5000
_FEATURES_BYTES = 6 << 20
_BYTES_PER_ITEM = 400


@dataclass(slots=True)
class UploadedPicture:
    """A picture that can be downloaded again, with as much as is known of it."""

    media: Media
    position: int
    sha256: str | None = None
    thumbnail_hash: bytes | None = None
    unreadable: bool = False

    def resembles(self, sha256: str | None, other: bytes | None) -> bool:
        """Whether a full comparison is worth it, with a file that has this SHA-256 and that thumbnail hash."""
        if sha256 and sha256 == self.sha256:
            return True
        if not other or not self.thumbnail_hash:
            return False
        return hashes_are_close(self.thumbnail_hash, other)


class FeatureCache:
    """Thumbnail hashes, features and signatures, of open files and of pictures that were uploaded earlier."""

    def __init__(self, loader: Loader, pool: Pool) -> None:
        self._loader = loader
        self._pool = pool
        self._features: Cache[str, Features] = Cache(
            "features", size=pool.cache_size(_FEATURES_BYTES), lifetime=_CACHE_SECONDS, weight=_cached_size
        )
        self.thumbnail_hashes: Cache[str, bytes] = Cache(
            "thumbnail_hashes", size=_MAX_THUMBNAIL_HASHES, lifetime=_CACHE_SECONDS
        )
        self.signatures = SignatureQueue(pool)

    async def thumbnail_hash(self, file: PictureFile) -> bytes:
        """An open file's thumbnail hash, which `thumbnail_hashes` then holds."""

        async def compute() -> bytes:
            return await self._pool.run(thumbnail_hash, await file.picture())

        return await self.thumbnail_hashes.get(file.sha256, compute)

    async def features_of(self, file: PictureFile) -> Features:
        """What an open file is looked up by."""

        async def compute() -> Features:
            return await self._pool.run(Features, await file.picture())

        return await self._features.get(file.sha256, compute)

    async def identify(self, picture: UploadedPicture) -> None:
        """Fill in the SHA-256 and the thumbnail hash of a picture that no scan has decoded."""
        if picture.thumbnail_hash is None:
            picture.thumbnail_hash = self.thumbnail_hashes.peek(picture.sha256 or "")
        if picture.thumbnail_hash is None:
            picture.thumbnail_hash = await self._from_download(picture, self.thumbnail_hash)

    async def features_of_uploaded(self, picture: UploadedPicture) -> Features | None:
        """What an earlier picture is looked up by, or `None` if it cannot be read now."""
        cached = self._features.peek(picture.sha256 or "")
        return cached or await self._from_download(picture, self.features_of)

    async def signature(self, picture: UploadedPicture) -> bytes:
        """An earlier picture's signature. It is empty if the picture is too flat, or gone."""
        signature = await self.signatures.finish(picture.sha256 or "")
        if signature is None:
            signature = await self._from_download(picture, self._signature_of)
        return signature or b""

    async def same(self, picture: UploadedPicture, signature: bytes) -> bool:
        """Whether a picture is surely a copy of the one that has this signature."""
        if not signature:
            return False
        features = await self.features_of_uploaded(picture)
        if features is None:
            return False
        return await self._pool.run(compare, features, signature) is Likeness.SAME

    async def _signature_of(self, file: PictureFile) -> bytes | None:
        await self.signatures.start(file)
        return await self.signatures.finish(file.sha256)

    async def _from_download[T](
        self, picture: UploadedPicture, work: Callable[[PictureFile], Awaitable[T]]
    ) -> T | None:
        """Download a picture again for `work`. One that can never be read is not tried twice."""
        if picture.unreadable:
            return None
        try:
            async with self._loader.open(picture.media) as file:
                picture.sha256 = file.sha256
                return await work(file)
        except Busy, DownloadUnavailable:
            return None
        except PurrviewError:
            picture.unreadable = True
            return None


def _cached_size(features: Features) -> int:
    return features.nbytes + _BYTES_PER_ITEM
