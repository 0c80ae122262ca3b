"""Carrying out what cases owe. It is stored first, checked once more, and then done in bulk."""

import asyncio
import dataclasses
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from weakref import WeakValueDictionary

from bot.domain import Case, MessageRef, Step
from bot.moderation import policy
from bot.moderation.cases.notices import AuthorNotices
from bot.moderation.cases.timeouts import Timeouts
from bot.moderation.ports import BulkRemoval, Chat, ChatUnavailable
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store
from bot.tasks import Rounds, Tasks


class Enforcer:
    def __init__(self, store: Store, chat: Chat) -> None:
        self._store, self._chat = store, chat
        self.timeouts, self.notices = Timeouts(store.cases, chat), AuthorNotices(store, chat)
        self.on_change: Callable[[int], None] = lambda _: None
        self._locks: WeakValueDictionary[int, asyncio.Lock] = WeakValueDictionary()
        self._rounds = Rounds(self._carry_out_owed)
        self.tasks = Tasks()
        self._started_at = time.time()

    def lock(self, message_id: int) -> asyncio.Lock:
        """Held from reading a message's cases to saving them. A server belongs to one process, so this is enough."""
        return self._locks.setdefault(message_id, asyncio.Lock())

    @asynccontextmanager
    async def locked(self, message_ids: Iterable[int]) -> AsyncIterator[None]:
        async with AsyncExitStack() as held:
            for message_id in sorted(set(message_ids)):  # in one order, so that two holders cannot deadlock
                await held.enter_async_context(self.lock(message_id))
            yield

    async def carry_out(self, case: Case) -> Case:
        """Do what the case owes. Hold its lock."""
        return (await self._carry_out_all([case]))[0] if case.has_pending_actions else case

    async def try_to_carry_out(self, case: Case) -> Case:
        """What an outage prevents now stays owed, for `resume`."""
        with suppress(ChatUnavailable, DatabaseUnavailable):
            return await self.carry_out(case)
        return case

    async def resume(self, guild_id: int) -> None:
        """Do all that a server's cases owe. If that is under way, they join its next round, and this returns."""
        await self._rounds.run(guild_id)

    def wake(self, guild_id: int) -> None:
        self.tasks.start(self.try_to_resume(guild_id))

    async def try_to_resume(self, guild_id: int) -> None:
        with suppress(ChatUnavailable, DatabaseUnavailable):
            await self.resume(guild_id)

    async def relent(self, case: Case) -> Case:
        """Kept from 0.1."""
        return (await self.call_off([case]))[0]

    async def call_off(self, cases: Sequence[Case], *, unless_shared: bool = False) -> list[Case]:
        """Call off a removal that has not happened, and call off or lift the timeout."""
        spared = [case if case.message_gone else dataclasses.replace(case, removal=None) for case in cases]
        return await self.timeouts.lift(spared, unless_shared=unless_shared)

    async def _carry_out_owed(self, guild_id: int) -> bool:
        """A case whose lock is held is already in hand."""
        owed = await self._store.cases.pending(guild_id)
        if not (ids := {case.ref.message_id for case in owed if not self.lock(case.ref.message_id).locked()}):
            return False
        async with self.locked(ids):
            if current := [
                case for case in await self._store.cases.of_messages(guild_id, ids) if case.has_pending_actions
            ]:
                await self._carry_out_all(current)
        return True

    async def _carry_out_all(self, cases: Sequence[Case]) -> list[Case]:
        """Raises `ChatUnavailable` if something stays owed, once the rest is saved."""
        guild_id, cases = cases[0].ref.guild_id, await self._with_causes_that_hold(cases)
        removing = [case for case in cases if case.removal is Step.PENDING]
        await self.notices.read_texts(removing)
        removed, cases = await asyncio.gather(self._remove({case.ref for case in removing}), self.timeouts.give(cases))
        cases = [self._with_removal(case, removed) for case in cases]
        gone = [case for case in cases if case.ref in removed and case.message_gone]
        to_tell = await self.notices.choose(gone)
        async with self._store.database.transaction() as connection:
            saved = await self._store.cases.save_all(connection, cases)
            for how in {case.removal for case in gone if case.removal}:
                await self._store.cases.note_gone(connection, [c.ref.message_id for c in gone if c.removal is how], how)
            await self.notices.owe_removal(connection, to_tell)
        if to_tell:
            self.notices.wake(guild_id)
        self.on_change(guild_id)
        if any(case.has_pending_actions for case in saved):
            raise ChatUnavailable("some removals or timeouts must wait")
        return saved

    async def _with_causes_that_hold(self, cases: Sequence[Case]) -> list[Case]:
        marks, server = self._store.marks, self._store.servers.get(cases[0].ref.guild_id)
        findings = [finding for case in cases for finding in case.findings]
        matched = {finding.entry for finding in findings if finding.entry}
        entries = await marks.entries(server.guild_id, matched) if matched else []
        blocked = {entry.sha256 for entry in entries if not entry.import_id}
        safe = await marks.safe_among(server.guild_id, {finding.sha256 for finding in findings if finding.sha256})
        return [policy.with_causes_that_hold(case, server, blocked, safe) for case in cases]

    async def _remove(self, refs: Iterable[MessageRef]) -> dict[MessageRef, Step]:
        """Rate limits are per channel, so channels go side by side."""
        channels: defaultdict[int, list[MessageRef]] = defaultdict(list)
        for ref in sorted(refs, key=lambda ref: ref.message_id):
            channels[ref.channel_id].append(ref)
        removed: dict[MessageRef, Step] = {}

        async def remove_in_one_channel(some: list[MessageRef]) -> None:
            with suppress(ChatUnavailable):
                if isinstance(self._chat, BulkRemoval):
                    removed.update(await self._chat.remove_all(some))
                else:
                    for ref in some:
                        removed[ref] = await self._chat.remove(ref)

        await asyncio.gather(*map(remove_in_one_channel, channels.values()))
        return removed

    def _with_removal(self, case: Case, removed: dict[MessageRef, Step]) -> Case:
        if case.removal is not Step.PENDING or case.ref not in removed:
            return case
        # A removal that was owed at a crash and finds nothing has most likely been made, and not heard of.
        ours = removed[case.ref] is Step.NEEDLESS and not case.decision and case.opened_at < self._started_at
        return dataclasses.replace(case, removal=Step.DONE if ours else removed[case.ref])
