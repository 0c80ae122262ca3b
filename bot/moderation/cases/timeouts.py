"""One timeout for each person, which all the cases that asked for it share."""

import dataclasses
from collections.abc import Callable, Sequence

from bot import clock
from bot.domain import Case, Step
from bot.moderation.cases.causes import with_causes_that_hold
from bot.moderation.ports import Chat
from bot.storage.store import Store

MIN_SECONDS_LEFT_TO_SHARE = 60

# Whose timeout it is, and when it ends.
type _Timeout = tuple[int | None, float]


class Timeouts:
    """Gives and lifts timeouts. Hold the lock of each person concerned. Any method may raise `ChatUnavailable`."""

    def __init__(self, store: Store, chat: Chat) -> None:
        self._store = store
        self._chat = chat

    async def give(self, guild_id: int, user_id: int | None) -> None:
        """Carry out a person's pending timeouts, as one."""
        pending = await self._store.cases.awaiting_timeout(guild_id, user_id)
        checked = await with_causes_that_hold(self._store, pending)
        await self._note([case for case in checked if case.timeout is None], None, None)

        due = [case for case in checked if case.timeout is Step.PENDING]
        if not due:
            return
        now = clock.now()
        until = max(case.timeout_until or 0 for case in due)
        if user_id is None or until <= now:
            await self._note(due, Step.NEEDLESS, until)
            return
        running = await self._store.cases.timed_out(guild_id, user_id, now + MIN_SECONDS_LEFT_TO_SHARE, limit=1)
        if running:
            until = running[0].timeout_until or until
        await self._note(due, await self._chat.time_out(guild_id, user_id, until), until)

    async def lift(self, cases: Sequence[Case], kept_for: Callable[[Case], bool] = lambda _: False) -> list[Case]:
        """Call off or lift these cases' timeouts. One stays if another case shares it that it is `kept_for`."""
        now = clock.now()
        own_keys = {case.key for case in cases}
        outcomes: dict[_Timeout, Step] = {}
        for user_id, until in {_timeout_of(case) for case in cases if case.timeout_runs(now)}:
            guild_id = cases[0].ref.guild_id
            if user_id is None:  # release 0.1 kept nothing by which to find an erased author
                outcomes[user_id, until] = Step.STUCK
                continue
            running = await self._store.cases.timed_out(guild_id, user_id, now)
            others = [case for case in running if case.timeout_until == until and case.key not in own_keys]
            if not any(map(kept_for, others)):
                outcome = await self._chat.lift_timeout(guild_id, user_id, until)
                await self._store.cases.note_timeout(guild_id, user_id, until, outcome)
                outcomes[user_id, until] = outcome
        return [_without_timeout(case, outcomes) for case in cases]

    async def reinstate(self, cases: Sequence[Case]) -> list[Case]:
        """Give back what is left of the timeouts that were lifted for these cases."""
        now = clock.now()
        outcomes: dict[_Timeout, Step] = {}
        for user_id, until in {_timeout_of(case) for case in cases if case.timeout is Step.LIFTED}:
            if user_id is not None and until > now:
                guild_id = cases[0].ref.guild_id
                outcome = await self._chat.time_out(guild_id, user_id, until)
                await self._store.cases.note_timeout(guild_id, user_id, until, outcome)
                outcomes[user_id, until] = outcome
        return [dataclasses.replace(case, timeout=outcomes.get(_timeout_of(case), case.timeout)) for case in cases]

    async def _note(self, cases: Sequence[Case], outcome: Step | None, until: float | None) -> None:
        if cases:
            async with self._store.database.transaction() as connection:
                await self._store.cases.change(connection, cases, timeout=outcome, timeout_until=until)


def _timeout_of(case: Case) -> _Timeout:
    return case.timeout_target, case.timeout_until or 0


def _without_timeout(case: Case, outcomes: dict[_Timeout, Step]) -> Case:
    if case.timeout is Step.PENDING:
        return dataclasses.replace(case, timeout=None)
    if case.timeout_unlifted:
        return dataclasses.replace(case, timeout=outcomes.get(_timeout_of(case), case.timeout))
    return case
