"""What the matcher needs of each picture, worked out once a file, and only when it is asked for."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from bot.cache import Cache
from bot.errors import PurrviewError
from bot.imaging.loader import Loader, Media, PictureFile
from bot.imaging.picture import Picture
from bot.imaging.pool import Pool
from bot.matching import Features, Likeness, compare, hashes_are_close, signature_of, thumbnail_hash
from bot.moderation.scanning.describer import Describer

T = TypeVar("T")
_OVERHEAD = 400


@dataclass(slots=True)
class UploadedPicture:
    """A picture that can be downloaded again, with as much as is known of it."""

    media: Media
    position: int
    sha256: str | None = None
    thumbnail_hash: bytes | None = None
    unreadable: bool = False

    def resembles(self, sha256: str | None, other: bytes | None) -> bool:
        """A thumbnail hash that a full comparison is worth it."""
        return bool(
            (sha256 and sha256 == self.sha256)
            or (other and self.thumbnail_hash and hashes_are_close(self.thumbnail_hash, other))
        )


class FeatureCache:
    def __init__(self, loader: Loader, pool: Pool) -> None:
        self._loader, self._pool = loader, pool
        self.thumbnail_hashes: Cache[str, bytes] = Cache("thumbnail_hashes", size=5000, lifetime=24 * 3600)
        self._probes: Cache[str, Features] = Cache("probes", size=6 << 20, lifetime=24 * 3600, weight=_probe_size)
        self._signatures: Cache[str, bytes] = Cache("signatures", size=4 << 20, lifetime=3600, weight=_size)
        self._describer = Describer(pool, self._describe)

    async def thumbnail_hash(self, file: PictureFile) -> bytes:
        return await self._of_file(self.thumbnail_hashes, thumbnail_hash, file)

    async def features_of(self, file: PictureFile) -> Features:
        return await self._of_file(self._probes, Features, file)

    async def start_describing(self, file: PictureFile) -> asyncio.Future[bytes | None]:
        """A removal should not wait for this, so it goes on beside it."""
        if (known := self._signatures.peek(file.sha256)) is None:
            return await self._describer.start(file.sha256, await file.picture())
        done: asyncio.Future[bytes | None] = asyncio.get_running_loop().create_future()
        done.set_result(known)
        return done

    async def identify(self, picture: UploadedPicture) -> None:
        """Fill in the hash and the thumbnail_hash of a picture that no scan has decoded."""
        if picture.thumbnail_hash is None:
            picture.thumbnail_hash = await self._of_posted(self.thumbnail_hashes, thumbnail_hash, picture)

    async def signature(self, picture: UploadedPicture) -> bytes:
        """Empty if the picture is too flat, or gone."""
        return await self._of_posted(self._signatures, signature_of, picture) or b""

    async def same(self, picture: UploadedPicture, signature: bytes) -> bool:
        if not signature or not (probe := await self._of_posted(self._probes, Features, picture)):
            return False
        return await self._pool.run(compare, probe, signature) is Likeness.SAME

    async def _describe(self, sha256: str, unpack: Callable[[], Picture]) -> bytes:
        return await self._signatures.get(sha256, lambda: self._pool.run(lambda: signature_of(unpack())))

    async def _of_file(self, cache: Cache[str, T], work: Callable[[Picture], T], file: PictureFile) -> T:
        async def compute() -> T:
            return await self._pool.run(work, await file.picture())

        return await cache.get(file.sha256, compute)

    async def _of_posted(
        self, cache: Cache[str, T], work: Callable[[Picture], T], picture: UploadedPicture
    ) -> T | None:
        try:
            await cache.settled(picture.sha256 or "")
            if (known := cache.peek(picture.sha256 or "")) is not None or picture.unreadable:
                return known
            async with self._loader.open(picture.media) as file:
                picture.sha256 = file.sha256
                return await self._of_file(cache, work, file)
        except PurrviewError:
            picture.unreadable = True
            return None


def _size(value: bytes) -> int:
    return len(value) + _OVERHEAD


def _probe_size(probe: Features) -> int:
    return probe.nbytes + _OVERHEAD
