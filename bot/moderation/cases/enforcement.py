"""Carrying out cases' pending actions. Each is stored first, and its cause is checked once more before it is done."""

import asyncio
from collections import defaultdict
from collections.abc import Callable, Coroutine, Iterable
from contextlib import AbstractAsyncContextManager, suppress
from typing import Any

from bot.domain import Case, Step
from bot.moderation import lifecycle
from bot.moderation.cases.locks import CaseLocks
from bot.moderation.cases.notices import AuthorNotices
from bot.moderation.cases.removals import Removals
from bot.moderation.cases.timeouts import Timeouts
from bot.moderation.ports import Chat, ChatUnavailable
from bot.rate_limit import RateLimit
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store
from bot.tasks import Rounds, Tasks

# In a flood every upload asks for its author's timeout again. These are gathered, to leave the database to the scans.
MAX_TIMEOUT_ROUNDS_PER_WINDOW = 2
TIMEOUT_WINDOW_SECONDS = 3

type _Channel = tuple[int, int]  # with its server first
type _Person = tuple[int, int | None]


class Enforcer:
    """Works through each channel's removals and each person's timeouts apart, so that none waits for another.

    What arrives in a channel during one round goes in the next round's bulk delete. Whatever an outage prevents stays
    pending, until the next sweep.
    """

    def __init__(self, store: Store, chat: Chat) -> None:
        self._store = store
        self.locks = CaseLocks()
        self.notices = AuthorNotices(store, chat)
        self.timeouts = Timeouts(store, chat)
        self._removals = Removals(store, chat, self.notices, self.locks)
        self.on_change: Callable[[int], None] = lambda _: None
        self.tasks = Tasks()
        self._due_messages: defaultdict[_Channel, set[int]] = defaultdict(set)
        self._server_rounds = Rounds(self._hand_out)
        self._channel_rounds = Rounds(self._remove_due)
        self._person_rounds = Rounds(self._time_out_in_turn)
        self._timeout_pace = RateLimit(MAX_TIMEOUT_ROUNDS_PER_WINDOW, TIMEOUT_WINDOW_SECONDS)

    def lock(self, message_id: int) -> asyncio.Lock:
        """Held from reading an upload's cases to saving them."""
        return self.locks.message(message_id)

    def locked(self, message_ids: Iterable[int]) -> AbstractAsyncContextManager[None]:
        """Like `lock`, for several."""
        return self.locks.messages(message_ids)

    def wake(self, guild_id: int) -> None:
        """Start on whatever is pending in a server. Cards follow once it is done."""
        self.tasks.start(self._server_rounds.run(guild_id))

    async def resume(self, guild_id: int) -> None:
        """Like `wake`, but wait for the work, apart from what was already under way."""
        await asyncio.gather(*await self._pending_work(guild_id))

    async def carry_out(self, case: Case) -> Case:
        """Do a stored case's pending actions at once. Hold its lock. Raises `ChatUnavailable` if any must wait."""
        if not case.has_pending_actions:
            return case
        guild_id = case.ref.guild_id
        await self._removals.carry_out([case])
        if case.timeout is Step.PENDING:
            await self._time_out((guild_id, case.timeout_target))
        self.on_change(guild_id)
        case = await self._store.cases.get(guild_id, *case.key) or case
        if case.has_pending_actions:
            raise ChatUnavailable("some removals or timeouts must wait")
        return case

    async def try_to_carry_out(self, case: Case) -> Case:
        """Like `carry_out`, but an outage is no error."""
        with suppress(ChatUnavailable, DatabaseUnavailable):
            return await self.carry_out(case)
        return case

    async def relent(self, case: Case) -> Case:
        """Call off a case's removal, and call off or lift its timeout. Kept for programs written against 0.1."""
        async with self.locks.person(case.ref.guild_id, case.timeout_target):
            (case,) = await self.timeouts.lift([lifecycle.without_pending_removal(case)])
        return case

    async def _hand_out(self, guild_id: int) -> None:
        work = await self._pending_work(guild_id)
        for each in work:
            self.tasks.start(each)
        # The removals get a head start on the cards' queries. Each reports its own change.
        if not work:
            self.on_change(guild_id)

    async def _pending_work(self, guild_id: int) -> list[Coroutine[Any, Any, None]]:
        channels = set()
        people = set()
        for pending in await self._store.cases.pending_actions(guild_id):
            if pending.removal:
                channels.add((guild_id, pending.channel_id))
                self._due_messages[guild_id, pending.channel_id].add(pending.message_id)
            if pending.timeout:
                people.add((guild_id, pending.timeout_target))
        return [*map(self._channel_rounds.run, channels), *map(self._person_rounds.run, people)]

    async def _remove_due(self, channel: _Channel) -> None:
        guild_id, _ = channel
        # Whoever holds a message's lock wakes the enforcer afterwards, so nothing needs to wait for it here.
        due = [message_id for message_id in self._due_messages.pop(channel, ()) if not self.lock(message_id).locked()]
        if due:
            async with self.locked(due):
                await self._removals.carry_out(await self._store.cases.of_messages(guild_id, due))
        self.on_change(guild_id)

    async def _time_out_in_turn(self, person: _Person) -> None:
        await self._timeout_pace.acquire(person)
        await self._time_out(person)

    async def _time_out(self, person: _Person) -> None:
        guild_id, user_id = person
        with suppress(ChatUnavailable):
            async with self.locks.person(guild_id, user_id):
                await self.timeouts.give(guild_id, user_id)
            self.notices.wake(guild_id)
        self.on_change(guild_id)
