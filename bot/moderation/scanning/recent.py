"""Each server's uploads of the last hour, for finding bursts, a new block's copies and an author's other uploads."""

import dataclasses
from collections import OrderedDict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass

from cachetools import TTLCache

from bot import clock
from bot.cache import Cache
from bot.domain import MessageRef
from bot.moderation.ports import ChatUnavailable, Unreadable
from bot.moderation.scanning.features import UploadedPicture
from bot.moderation.scanning.reading import UploadReader, is_watched
from bot.moderation.upload import Poster, Upload
from bot.storage.store import Store

KEPT_SECONDS = 3600
MAX_BYTES = 8 << 20
MAX_BYTES_PER_SERVER = 2 << 20  # about 1,400 uploads
# How many of one author's uploads are read back from Discord: for a moderator, and unasked after a restart.
MAX_READ_BACK = 200
MAX_RECALLED = 10
_MAX_SERVERS = 10_000
_OVERHEAD_BYTES = 600


@dataclass(frozen=True, slots=True)
class RecentUpload:
    """An upload, with what scans have learnt of its pictures."""

    upload: Upload
    pictures: tuple[UploadedPicture, ...]

    @property
    def nbytes(self) -> int:
        """About how much memory it takes."""
        pictures = sum(_OVERHEAD_BYTES + len(picture.media.url) for picture in self.pictures)
        return _OVERHEAD_BYTES + 2 * len(self.upload.text) + pictures


class _ServerUploads(OrderedDict[int, RecentUpload]):
    """One server's uploads by their message's ID, in the order in which they were scanned."""

    nbytes = 0

    def put(self, recent: RecentUpload) -> None:
        self.drop(recent.upload.ref.message_id)
        self[recent.upload.ref.message_id] = recent
        self.nbytes += recent.nbytes

    def drop(self, message_id: int) -> None:
        dropped = self.pop(message_id, None)
        if dropped:
            self.nbytes -= dropped.nbytes

    def trim(self, changed_before: float) -> None:
        while self:
            message_id, oldest = next(iter(self.items()))
            if self.nbytes <= MAX_BYTES_PER_SERVER and oldest.upload.changed_at >= changed_before:
                return
            self.drop(message_id)


class RecentUploads:
    """Holds the latest uploads in memory. The database knows only who posted which, so that they can be read back."""

    def __init__(self, store: Store, reader: UploadReader) -> None:
        self._store = store
        self._reader = reader
        self._servers: TTLCache[int, _ServerUploads] = TTLCache(MAX_BYTES, KEPT_SECONDS, getsizeof=_size)
        self._earlier_posters: Cache[int, set[Poster]] = Cache("earlier_posters", size=_MAX_SERVERS, lifetime=24 * 3600)

    def add(self, upload: Upload, looked_at: Mapping[str, UploadedPicture]) -> RecentUpload:
        """Remember an upload. `looked_at` has the pictures that this scan saw, by key; earlier scans' are kept."""
        guild_id = upload.ref.guild_id
        kept = self._servers.pop(guild_id, None) or _ServerUploads()
        earlier = kept.get(upload.ref.message_id)
        known = {picture.media.key: picture for picture in earlier.pictures} if earlier else {}
        known.update(looked_at)
        pictures = [
            known.get(media.key) or UploadedPicture(media, position) for position, media in enumerate(upload.media, 1)
        ]
        recent = RecentUpload(upload, tuple(pictures))
        kept.put(recent)
        kept.trim(min(clock.now(), upload.changed_at) - KEPT_SECONDS)
        self._servers[guild_id] = kept
        return recent

    def keep_only(self, ref: MessageRef, keys: Collection[str]) -> None:
        """Forget the pictures that were edited out of an upload."""
        kept = self._servers.get(ref.guild_id)
        if kept is None or ref.message_id not in kept:
            return
        upload = kept[ref.message_id].upload
        media = tuple(each for each in upload.media if each.key in keys)
        if not media:
            kept.drop(ref.message_id)
        elif media != upload.media:
            self.add(dataclasses.replace(upload, media=media), {})

    def of(self, guild_id: int) -> list[RecentUpload]:
        """A server's uploads that are in memory. The latest to be scanned come first."""
        kept = self._servers.get(guild_id)
        return list(reversed(kept.values())) if kept else []

    async def of_poster(self, guild_id: int, poster: Poster) -> list[Upload]:
        """One author's uploads of the last hour that scanning applies to, also those from before a restart."""
        uploads = [recent.upload for recent in self.of(guild_id) if recent.upload.poster == poster]
        uploads += await self._read_back(guild_id, poster, MAX_READ_BACK)
        server = self._store.servers.get(guild_id)
        since = clock.now() - KEPT_SECONDS
        return [upload for upload in uploads if upload.changed_at >= since and is_watched(server, upload)]

    async def recall(self, guild_id: int, poster: Poster) -> None:
        """Bring an author's last few uploads from before a restart back into memory, if Discord answers."""
        since = clock.now() - KEPT_SECONDS
        posters = await self._earlier_posters.get(guild_id, lambda: self._store.uploads.posters(guild_id, since))
        if poster not in posters:
            return
        posters.discard(poster)
        with suppress(ChatUnavailable):
            for upload in reversed(await self._read_back(guild_id, poster, MAX_RECALLED)):
                self.add(upload, {})

    async def _read_back(self, guild_id: int, poster: Poster, limit: int) -> list[Upload]:
        """Their latest uploads that are not in memory, the latest first."""
        uploads = []
        for ref in await self._store.uploads.of_poster(guild_id, poster, clock.now() - KEPT_SECONDS, limit):
            if ref.message_id in self._servers.get(guild_id, ()):
                continue
            with suppress(Unreadable):
                upload = await self._reader.fetch(ref)
                if upload:
                    uploads.append(upload)
        return uploads


def _size(kept: _ServerUploads) -> int:
    return kept.nbytes
