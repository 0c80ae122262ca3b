"""One timeout a person, which all the cases that asked for it share."""

import asyncio
import dataclasses
import time
from collections.abc import Sequence
from contextlib import suppress

from bot.domain import Case, Decision, Step
from bot.moderation.ports import Chat, ChatUnavailable
from bot.storage.cases import Cases

WORTH_SHARING = 60  # seconds left


class Timeouts:
    def __init__(self, cases: Cases, chat: Chat) -> None:
        self._cases, self._chat = cases, chat

    async def give(self, cases: Sequence[Case]) -> list[Case]:
        """Cases of one server. A timeout that Discord could not be asked for stays owed."""
        first = {case.timeout_target: case for case in reversed(cases) if case.timeout is Step.PENDING}
        given = dict(zip(first, await asyncio.gather(*map(self._give, first.values())), strict=True))
        return [
            dataclasses.replace(case, timeout=outcome[0], timeout_until=outcome[1])
            if case.timeout is Step.PENDING and (outcome := given[case.timeout_target])
            else case
            for case in cases
        ]

    async def lift(self, cases: Sequence[Case], *, unless_shared: bool) -> list[Case]:
        """`unless_shared` keeps a timeout for which some other case still stands."""
        now, ours = time.time(), {(case.ref, case.number) for case in cases}
        running = {_timeout(c): c for c in cases if c.timeout_unlifted and (c.timeout_until or 0) > now}
        lifted: dict[tuple[int | None, float], Step] = {}
        for (user_id, until), case in running.items():
            if user_id is None:  # erased by release 0.1, which kept nothing to find them by
                lifted[user_id, until] = Step.STUCK
                continue
            sharing = await self._cases.timed_out(case.ref.guild_id, user_id, now) if unless_shared else []
            others = (c for c in sharing if c.timeout_until == until and (c.ref, c.number) not in ours)
            if all(other.decision is Decision.SAFE for other in others):
                lifted[user_id, until] = step = await self._chat.lift_timeout(case.ref.guild_id, user_id, until)
                await self._cases.note_timeout(case.ref.guild_id, user_id, until, step)

        def relieved(case: Case) -> Step | None:
            if case.timeout_unlifted:
                return lifted.get(_timeout(case), case.timeout)
            return None if case.timeout is Step.PENDING else case.timeout

        return [dataclasses.replace(case, timeout=relieved(case)) for case in cases]

    async def _give(self, case: Case) -> tuple[Step, float] | None:
        now, (user_id, until) = time.time(), _timeout(case)
        if user_id is None or until <= now:
            return Step.NEEDLESS, until
        for earlier in await self._cases.timed_out(case.ref.guild_id, user_id, now + WORTH_SHARING, limit=1):
            until = earlier.timeout_until or until
        with suppress(ChatUnavailable):
            return await self._chat.time_out(case.ref.guild_id, user_id, until), until
        return None


def _timeout(case: Case) -> tuple[int | None, float]:
    return case.timeout_target, case.timeout_until or 0
