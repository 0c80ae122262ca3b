"""Changing a case: one change at a time, stored before it is carried out."""

import asyncio
import dataclasses
import time
from weakref import WeakValueDictionary

from bot.domain import Case, Step
from bot.moderation.ports import Chat, ChatUnavailable
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store


class Enforcer:
    def __init__(self, store: Store, chat: Chat) -> None:
        self._store, self._chat = store, chat
        self._locks: WeakValueDictionary[int, asyncio.Lock] = WeakValueDictionary()

    def lock(self, message_id: int) -> asyncio.Lock:
        """Held from reading a case to saving it. A server belongs to one process, so this is enough."""
        return self._locks.setdefault(message_id, asyncio.Lock())

    async def carry_out(self, case: Case) -> Case:
        """Do what the case owes. Hold its lock."""
        if not case.owes:
            return case
        if case.removal is Step.OWED:
            case = dataclasses.replace(case, removal=await self._chat.remove(case.ref))
        if case.timeout is Step.OWED:
            step = Step.NEEDLESS
            if case.author_id and case.timeout_until and case.timeout_until > time.time():
                step = await self._chat.time_out(case.ref.guild_id, case.author_id, case.timeout_until)
            case = dataclasses.replace(case, timeout=step)
        async with self._store.database.transaction() as connection:
            return await self._store.cases.save(connection, case)

    async def try_to_carry_out(self, case: Case) -> Case:
        """What an outage prevents now stays owed, for `resume`."""
        try:
            return await self.carry_out(case)
        except (ChatUnavailable, DatabaseUnavailable):
            return case

    async def resume(self, guild_id: int) -> None:
        """Do what a crash or an outage left owing. A case whose lock is held is already in hand."""
        while owed := [c for c in await self._store.cases.owed(guild_id) if not self.lock(c.ref.message_id).locked()]:
            for ref in (case.ref for case in owed):
                async with self.lock(ref.message_id):
                    if case := await self._store.cases.get(guild_id, ref.message_id):
                        await self.carry_out(case)

    async def relent(self, case: Case) -> Case:
        """Call off a removal that has not happened, and call off or lift the timeout."""
        case = dataclasses.replace(case, removal=case.removal if case.message_gone else None)
        if case.timeout is Step.OWED:
            return dataclasses.replace(case, timeout=None)
        if not case.timeout_unlifted or not (case.author_id and case.timeout_until):
            return case
        step = await self._chat.lift_timeout(case.ref.guild_id, case.author_id, case.timeout_until)
        return dataclasses.replace(case, timeout=step)
