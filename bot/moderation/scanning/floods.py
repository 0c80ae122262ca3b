"""Knowing when many cases are about one picture."""

import dataclasses
from collections import deque
from collections.abc import Awaitable, Sequence
from dataclasses import dataclass, field

from cachetools import TTLCache

from bot.moderation import policy
from bot.moderation.cases.filing import Repeats
from bot.moderation.scanning.features import Features, PostedPicture
from bot.moderation.scanning.pictures import CheckedPicture

PICTURES_A_SERVER = 16
SERVERS = 32  # with a case in the last minute
COMPARED_ANYWAY = 2  # the latest, so that an edit that the cheap sign misses does not hide a flood


@dataclass(eq=False)
class _Original:
    picture: PostedPicture
    entry: str | None
    description: Awaitable[bytes | None] | None
    repeats: Repeats = field(default_factory=Repeats)


class RepeatedPictures:
    def __init__(self, features: Features) -> None:
        self._features = features
        self._servers: TTLCache[int, deque[_Original]] = TTLCache(SERVERS, policy.QUICK_SUCCESSION)

    async def recognise(
        self, guild_id: int, checked: Sequence[CheckedPicture], posted: dict[str, PostedPicture]
    ) -> tuple[list[CheckedPicture], Repeats | None]:
        """The recent cases about the first picture with an objection, whose finding now names their picture."""
        if not (first := next((each for each in checked if each.finding.reason.objects), None)):
            return list(checked), None
        originals = self._servers[guild_id] = self._servers.get(guild_id) or deque(maxlen=PICTURES_A_SERVER)
        new = _Original(posted[first.finding.key], first.finding.entry, first.description)
        original = await self._find(originals, new) or new
        if original in originals:
            originals.remove(original)
        originals.appendleft(original)
        if original is not new and len(original.repeats.times) == policy.CASES_BEFORE_A_FLOOD:
            copy = dataclasses.replace(
                first, finding=dataclasses.replace(first.finding, copy_of=original.picture.sha256)
            )
            checked = [copy if each is first else each for each in checked]
        return list(checked), original.repeats

    async def _find(self, originals: deque[_Original], new: _Original) -> _Original | None:
        picture, compared = new.picture, set[_Original]()
        # Other scans add pictures meanwhile. Going on until none is new keeps two of them from adding the same one.
        while len(compared) < 2 * PICTURES_A_SERVER and (
            old := next((o for o in originals if o not in compared), None)
        ):
            if old.picture.sha256 == picture.sha256 or (new.entry and old.entry == new.entry):
                return old
            likely = picture.resembles(None, old.picture.sign) or len(compared) < COMPARED_ANYWAY <= len(originals) - 1
            compared.add(old)
            if likely and old.description and await self._features.same(picture, await old.description or b""):
                return old
        return None
