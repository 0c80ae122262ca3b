"""Knowing when many cases are about one picture. It is compared in full only if it could be the fourth."""

import dataclasses
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from cachetools import TTLCache

from bot.moderation.cases.roster import Repeats, flood_limit
from bot.moderation.policy import BURST_WINDOW_SECONDS, CASES_BEFORE_A_FLOOD
from bot.moderation.scanning.features import FeatureCache, UploadedPicture
from bot.moderation.scanning.pictures import CheckedPicture
from bot.moderation.upload import Upload

MAX_PICTURES_PER_SERVER = 24
MAX_SERVERS = 64  # with a case in the last minute
MAX_COMPARISONS = 6


@dataclass(frozen=True, eq=False)
class _Flood:
    """The first of many copies, and the count of their cases."""

    original: _Flagged
    repeats: Repeats


@dataclass(eq=False)
class _Flagged:
    """A picture that has just had an objection."""

    picture: UploadedPicture
    posted_at: float
    entry: str | None
    flood: _Flood | None = None

    def is_certainly(self, other: Self) -> bool:
        matches_one_entry = self.entry is not None and self.entry == other.entry
        return self.picture.sha256 == other.picture.sha256 or matches_one_entry

    def may_be(self, other: Self) -> bool:
        if abs(self.posted_at - other.posted_at) > BURST_WINDOW_SECONDS:
            return False
        return self.is_certainly(other) or self.picture.resembles(None, other.picture.thumbnail_hash)


class RepeatedPictures:
    """Remembers each server's pictures with an objection for a minute, and finds the floods among them."""

    def __init__(self, features: FeatureCache) -> None:
        self._features = features
        self._servers: TTLCache[int, deque[_Flagged]] = TTLCache(MAX_SERVERS, BURST_WINDOW_SECONDS)
        self._cases_per_person = flood_limit()

    async def recognise(
        self, upload: Upload, checked: Sequence[CheckedPicture], posted: Mapping[str, UploadedPicture]
    ) -> tuple[list[CheckedPicture], Repeats | None]:
        """The flood that the first picture with an objection is part of, whose finding then names its original."""
        pictures = list(checked)
        first = next((picture for picture in pictures if picture.finding.reason.is_objection), None)
        if first is None:
            return pictures, None
        new = _Flagged(posted[first.finding.key], upload.changed_at, first.finding.entry)
        flood = await self._flood_of(upload, new)
        if flood is None:
            return pictures, None
        as_copy = dataclasses.replace(first.finding, copy_of=flood.original.picture.sha256)
        pictures[pictures.index(first)] = dataclasses.replace(first, finding=as_copy)
        return pictures, flood.repeats

    async def _flood_of(self, upload: Upload, new: _Flagged) -> _Flood | None:
        guild_id = upload.ref.guild_id
        latest = self._servers.get(guild_id) or deque(maxlen=MAX_PICTURES_PER_SERVER)
        self._servers[guild_id] = latest  # which renews its lifetime
        alike = [old for old in latest if new.may_be(old)]
        # Past the limit this person's cases are a flood whatever they show, so no other need be looked for.
        may_begin_one = self._cases_per_person.try_acquire((guild_id, upload.poster), upload.changed_at)
        if may_begin_one:
            latest.append(new)
        flood = await self._ongoing_flood(new, alike)
        if flood is None and may_begin_one:
            flood = await self._new_flood(new, alike)
        new.flood = flood or new.flood
        return new.flood

    async def _ongoing_flood(self, new: _Flagged, alike: Sequence[_Flagged]) -> _Flood | None:
        floods = list(dict.fromkeys(old.flood for old in alike if old.flood))
        for flood in floods[:MAX_COMPARISONS]:
            if await self._same(new, flood.original):
                return flood
        return None

    async def _new_flood(self, new: _Flagged, alike: Sequence[_Flagged]) -> _Flood | None:
        alone = [old for old in alike if not old.flood]
        if len(alone) < CASES_BEFORE_A_FLOOD:
            return None
        certain_first = sorted(alone, key=new.is_certainly, reverse=True)
        copies = []
        for old in certain_first[:MAX_COMPARISONS]:
            if await self._same(new, old):
                copies.append(old)
            if len(copies) == CASES_BEFORE_A_FLOOD:
                return _flood_begun_by(copies)
        return None

    async def _same(self, new: _Flagged, old: _Flagged) -> bool:
        if new.is_certainly(old):
            return True
        signature = await self._features.signature(old.picture)
        return await self._features.same(new.picture, signature)


def _flood_begun_by(copies: Sequence[_Flagged]) -> _Flood:
    flood = copies[0].flood  # another scan may have found it meanwhile
    if flood is None:
        flood = _Flood(copies[0], Repeats())
        for copy in copies:
            flood.repeats.limit.record(now=copy.posted_at)
    for copy in copies:
        copy.flood = flood
    return flood
