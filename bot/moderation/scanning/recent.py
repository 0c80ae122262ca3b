"""Each server's uploads of the last hour, for finding bursts and a new block's copies. In memory only."""

import time
from collections import OrderedDict
from dataclasses import dataclass

from cachetools import TTLCache

from bot.moderation.scanning.features import UploadedPicture
from bot.moderation.upload import Upload

KEPT_FOR = 3600
MEMORY = 8 << 20
MEMORY_A_SERVER = 2 << 20  # about 1,400 uploads


@dataclass(frozen=True, slots=True)
class RecentUpload:
    upload: Upload
    pictures: tuple[UploadedPicture, ...]

    @property
    def nbytes(self) -> int:
        return 600 + 2 * len(self.upload.text) + sum(600 + len(picture.media.url) for picture in self.pictures)


class _Uploads(OrderedDict[int, RecentUpload]):
    nbytes = 0

    def drop(self, message_id: int) -> None:
        if dropped := self.pop(message_id, None):
            self.nbytes -= dropped.nbytes


class RecentUploads:
    def __init__(self) -> None:
        self._servers: TTLCache[int, _Uploads] = TTLCache(MEMORY, KEPT_FOR, getsizeof=lambda kept: kept.nbytes)

    def add(self, upload: Upload, looked_at: dict[str, UploadedPicture]) -> RecentUpload:
        """`looked_at` has the pictures that this scan saw, by key. What an earlier scan knew of the others is kept."""
        guild_id, message_id = upload.ref.guild_id, upload.ref.message_id
        kept = self._servers.pop(guild_id, None) or _Uploads()
        known = {each.media.key: each for each in kept[message_id].pictures} if message_id in kept else {}
        known |= looked_at
        pictures = (known.get(media.key) or UploadedPicture(media, at) for at, media in enumerate(upload.media, 1))
        kept.drop(message_id)
        kept[message_id] = recent = RecentUpload(upload, tuple(pictures))
        kept.nbytes += recent.nbytes
        expired = min(time.time(), upload.changed_at) - KEPT_FOR
        while kept and (kept.nbytes > MEMORY_A_SERVER or next(iter(kept.values())).upload.changed_at < expired):
            kept.drop(next(iter(kept)))
        self._servers[guild_id] = kept
        return recent

    def of(self, guild_id: int) -> list[RecentUpload]:
        """The latest to be scanned come first."""
        return list(reversed(kept.values())) if (kept := self._servers.get(guild_id)) else []
