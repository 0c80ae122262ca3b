"""Knowing when many cases are about one picture. It is compared in full only if it could be the fourth."""

import asyncio
import dataclasses
import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Self

from cachetools import TTLCache

from bot.moderation import policy
from bot.moderation.cases.filing import Repeats
from bot.moderation.scanning.features import FeatureCache, UploadedPicture
from bot.moderation.scanning.pictures import CheckedPicture
from bot.moderation.upload import Upload

PICTURES_A_SERVER = 24
SERVERS = 64  # with a case in the last minute
MOST_COMPARED = 6


@dataclass(eq=False)
class _Flagged:
    picture: UploadedPicture
    at: float
    entry: str | None
    signature: asyncio.Future[bytes | None] | None
    original: Self | None = None  # the first of its flood, once it is part of one
    repeats: Repeats = field(default_factory=Repeats)

    def is_certainly(self, other: Self) -> bool:
        return self.picture.sha256 == other.picture.sha256 or (self.entry is not None and self.entry == other.entry)

    def may_be(self, other: Self) -> bool:
        alike = self.is_certainly(other) or self.picture.resembles(None, other.picture.thumbnail_hash)
        return alike and abs(self.at - other.at) <= policy.BURST_WINDOW_SECONDS


class RepeatedPictures:
    def __init__(self, features: FeatureCache) -> None:
        self._features = features
        self._servers: TTLCache[int, deque[_Flagged]] = TTLCache(SERVERS, policy.BURST_WINDOW_SECONDS)
        self._by_person: TTLCache[object, Iterator[int]] = TTLCache(2000, policy.BURST_WINDOW_SECONDS)

    async def recognise(
        self, upload: Upload, checked: Sequence[CheckedPicture], posted: dict[str, UploadedPicture]
    ) -> tuple[list[CheckedPicture], Repeats | None]:
        """The flood that the first picture with an objection is part of, whose finding then names its original."""
        guild_id, first = (
            upload.ref.guild_id,
            next((each for each in checked if each.finding.reason.is_objection), None),
        )
        if first is None:
            return list(checked), None
        if (
            next(self._by_person.setdefault((guild_id, upload.poster), itertools.count()))
            >= policy.CASES_BEFORE_A_FLOOD
        ):
            return list(checked), None  # this person's cases are a flood, whatever they show
        recent = self._servers[guild_id] = self._servers.get(guild_id) or deque(maxlen=PICTURES_A_SERVER)
        new = _Flagged(posted[first.finding.key], upload.changed_at, first.finding.entry, first.signature)
        alike = [old for old in recent if new.may_be(old)]
        recent.append(new)
        if not (original := await self._original_of(new, alike)):
            return list(checked), None
        new.original = original
        copy = dataclasses.replace(first, finding=dataclasses.replace(first.finding, copy_of=original.picture.sha256))
        return [copy if each is first else each for each in checked], original.repeats

    async def _original_of(self, new: _Flagged, alike: list[_Flagged]) -> _Flagged | None:
        for original in list(dict.fromkeys(old.original for old in alike if old.original))[:MOST_COMPARED]:
            if await self._same(new, original):
                return original
        alone, enough = [old for old in alike if not old.original], policy.CASES_BEFORE_A_FLOOD
        if len(alone) < enough:
            return None
        copies = []
        for old in sorted(alone, key=lambda old: not new.is_certainly(old))[:MOST_COMPARED]:
            copies += [old] if await self._same(new, old) else []
            if len(copies) == enough:
                original = copies[0].original or copies[0]  # another scan may have found the flood meanwhile
                original.repeats.times.extend([] if original.repeats.times else [copy.at for copy in copies])
                for copy in copies:
                    copy.original = original
                return original
        return None

    async def _same(self, new: _Flagged, old: _Flagged) -> bool:
        if new.is_certainly(old):
            return True
        if old.signature is None:
            return False
        signature = await asyncio.shield(old.signature)
        return await self._features.same(new.picture, signature or b"")
