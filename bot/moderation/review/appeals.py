"""Authors' appeals. Clicks in DMs all go to one process, so this works through the database alone."""

from bot.domain import Case, Decision, Step
from bot.i18n import message
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.lifecycle import NotPossible
from bot.moderation.ports import Chat, Log
from bot.moderation.review.reasons import cleaned_reason
from bot.storage.store import Store

MAX_REMOVALS_LISTED = 8
ALREADY_APPEALED = message("You have already appealed this. `/appeal` in that server shows the moderators' answer.")


class Appeals:
    """Lists a person's removals, and takes their appeal against one."""

    def __init__(self, store: Store, delivery: LogDelivery, chat: Chat, log: Log) -> None:
        self._store = store
        self._delivery = delivery
        self._chat = chat
        self._log = log

    async def removals(self, guild_id: int, author_id: int) -> list[Case]:
        """A person's latest removals: one case for each upload or incident, the appealed one if there is one."""
        found: dict[int, Case] = {}
        for case in await self._store.appeals.removals(guild_id, author_id):
            if case.appeal or _subject(case) not in found:
                found[_subject(case)] = case
        return await self._store.cases.in_full(list(found.values())[:MAX_REMOVALS_LISTED])

    async def appealable(self, guild_id: int, message_id: int, number: int, author_id: int) -> Case:
        """The case, if that person can appeal it. Otherwise this raises `NotPossible` with the cause."""
        case = await self._store.cases.get(guild_id, message_id, number)
        if not case or case.author_id != author_id or case.removal is not Step.DONE:
            raise NotPossible(message("That removal is no longer on record: it is over 90 days old, or you erased it."))
        if case.decision in (Decision.SAFE, Decision.FORGIVEN):
            raise NotPossible(message("The moderators have already decided that in your favour."))
        theirs = await self._store.appeals.removals(guild_id, author_id)
        if case.appeal or any(other.appeal for other in theirs if _subject(other) == _subject(case)):
            raise NotPossible(ALREADY_APPEALED)
        if not self._chat.serves(guild_id) and await self._store.retention.has_left(guild_id):
            raise NotPossible(
                message(
                    "The bot is no longer in that server, so it cannot pass an appeal on. Ask a moderator directly."
                )
            )
        return case

    async def make(
        self, guild_id: int, message_id: int, number: int, author_id: int, reason: str, language: str | None = None
    ) -> bool:
        """Store an appeal. Returns false if it is known that moderators cannot be shown it for now."""
        case = await self.appealable(guild_id, message_id, number, author_id)
        reason = cleaned_reason(reason)
        if not reason:
            raise NotPossible(message("Write a few words on why the removal was wrong, and send the appeal again."))
        if not await self._store.appeals.add(case, reason, language):
            raise NotPossible(ALREADY_APPEALED)
        if not self._chat.serves(guild_id):
            return True  # the process that does serve it finds the appeal within seconds
        self._delivery.wake(guild_id)
        return self._log.trouble(self._store.servers.get(guild_id)) is None


def _subject(case: Case) -> int:
    """What one appeal is about. An incident has the ID of its first upload, so the sign tells the two apart."""
    if case.incident_id:
        return -case.incident_id
    return case.ref.message_id
