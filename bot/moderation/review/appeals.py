"""Authors' appeals. Clicks in DMs all go to one process, so this works through the database alone."""

from bot.domain import Case, Decision, Step
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.lifecycle import NotPossible
from bot.moderation.ports import Chat
from bot.storage.store import Store

LONGEST_REASON = 500
MOST_LISTED = 8
ALREADY = "You have already appealed this. /appeal in that server shows what the moderators answered."


class Appeals:
    def __init__(self, store: Store, delivery: LogDelivery, chat: Chat) -> None:
        self._store, self._delivery, self._chat = store, delivery, chat

    async def removals(self, guild_id: int, author_id: int) -> list[Case]:
        """A person's latest removals: one case for each post or incident, the appealed one if there is one."""
        found: dict[int, Case] = {}
        for case in await self._store.appeals.removals(guild_id, author_id):
            if case.appeal or _subject(case) not in found:
                found[_subject(case)] = case
        return list(found.values())[:MOST_LISTED]

    async def appealable(self, guild_id: int, message_id: int, number: int, author_id: int) -> Case:
        case = await self._store.cases.get(guild_id, message_id, number)
        if not case or case.author_id != author_id or case.removal is not Step.DONE:
            raise NotPossible("That removal is no longer on record: it is over 90 days old, or you erased it.")
        if case.decision is Decision.SAFE:
            raise NotPossible("The moderators have already marked that picture safe. You can post it again.")
        theirs = await self._store.appeals.removals(guild_id, author_id)
        if case.appeal or any(other.appeal for other in theirs if _subject(other) == _subject(case)):
            raise NotPossible(ALREADY)
        return case

    async def make(self, guild_id: int, message_id: int, number: int, author_id: int, reason: str) -> None:
        case = await self.appealable(guild_id, message_id, number, author_id)
        if not (reason := reason.replace("\0", "").encode(errors="replace").decode().strip()[:LONGEST_REASON]):
            raise NotPossible("Write a few words on why the removal was wrong, and send the appeal again.")
        if not await self._store.appeals.add(case, reason):
            raise NotPossible(ALREADY)
        if self._chat.serves(guild_id):  # or the process that does finds it within seconds
            self._delivery.wake(guild_id)


def _subject(case: Case) -> int:
    return -case.incident_id if case.incident_id else case.ref.message_id
