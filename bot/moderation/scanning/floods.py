"""Knowing when many cases are about one picture."""

import asyncio
import dataclasses
import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from cachetools import TTLCache

from bot.moderation import policy
from bot.moderation.cases.filing import Repeats
from bot.moderation.ports import Upload
from bot.moderation.scanning.features import Features, PostedPicture
from bot.moderation.scanning.pictures import CheckedPicture

PICTURES_A_SERVER = 16
SERVERS = 32  # with a case in the last minute
MOST_COMPARED = 4  # in full, for one picture


@dataclass(eq=False)
class _Original:
    picture: PostedPicture
    entry: str | None
    description: asyncio.Future[bytes | None] | None
    repeats: Repeats = field(default_factory=Repeats)


class RepeatedPictures:
    def __init__(self, features: Features) -> None:
        self._features = features
        self._servers: TTLCache[int, deque[_Original]] = TTLCache(SERVERS, policy.QUICK_SUCCESSION)
        self._by_person: TTLCache[object, Iterator[int]] = TTLCache(2000, policy.QUICK_SUCCESSION)

    async def recognise(
        self, upload: Upload, checked: Sequence[CheckedPicture], posted: dict[str, PostedPicture]
    ) -> tuple[list[CheckedPicture], Repeats | None]:
        """The recent cases about the first picture with an objection, whose finding now names their picture."""
        if not (first := next((each for each in checked if each.finding.reason.objects), None)):
            return list(checked), None
        guild_id = upload.ref.guild_id
        theirs = self._by_person.setdefault((guild_id, upload.poster), itertools.count())
        if next(theirs) >= policy.CASES_BEFORE_A_FLOOD:  # then these are a flood, whatever they show
            return list(checked), None
        originals = self._servers[guild_id] = self._servers.get(guild_id) or deque(maxlen=PICTURES_A_SERVER)
        new = _Original(posted[first.finding.key], first.finding.entry, first.description)
        original = await self._find(guild_id, originals, new) or new
        if original in originals:
            originals.remove(original)
        originals.appendleft(original)
        if original is not new and len(original.repeats.times) == policy.CASES_BEFORE_A_FLOOD:
            copy = dataclasses.replace(
                first, finding=dataclasses.replace(first.finding, copy_of=original.picture.sha256)
            )
            checked = [copy if each is first else each for each in checked]
        return list(checked), original.repeats

    async def _find(self, guild_id: int, originals: deque[_Original], new: _Original) -> _Original | None:
        picture, seen, compared = new.picture, set[_Original](), 0
        # Other scans add pictures meanwhile. Going on until none is new keeps two of them from adding the same one.
        while old := next((each for each in originals if each not in seen), None):
            if old.picture.sha256 == picture.sha256 or (new.entry and old.entry == new.entry):
                return old
            seen.add(old)
            if not old.description or compared == MOST_COMPARED:
                continue
            busy = sum(len(each.repeats.times) for each in originals) >= policy.CASES_BEFORE_A_FLOOD
            ready = busy and old.description.done() and len(seen) <= MOST_COMPARED
            if picture.resembles(None, old.picture.sign) or (ready and self._features.may_guess(guild_id)):
                compared += 1
                description = await asyncio.shield(old.description)
                if description and await self._features.same(picture, description):
                    return old
        return None
