"""Telling authors that a post was removed, and what came of their appeal."""

import asyncio
from collections.abc import Sequence
from contextlib import suppress

from cachetools import TTLCache
from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Case, MessageRef, Step
from bot.moderation.ports import Chat, ChatUnavailable, DirectMessages, Unreadable
from bot.storage.case_rows import ANSWER_NOTICE, REMOVAL_NOTICE
from bot.storage.members import DueNotice
from bot.storage.store import Store
from bot.tasks import Rounds, Tasks

TEXT_MEMORY = 4 << 20
MOST_READ = 5  # before one round of removals, which should not wait on Discord's rate limit for reading


class AuthorNotices:
    def __init__(self, store: Store, chat: Chat) -> None:
        self._store, self._chat = store, chat
        self._texts: TTLCache[int, str] = TTLCache(TEXT_MEMORY, 3600, getsizeof=lambda text: 200 + 2 * len(text))
        self._rounds = Rounds(self._send_some)
        self.tasks = Tasks()

    def keep_text(self, ref: MessageRef, text: str) -> None:
        """Hold a message's text, which saves reading it again before its removal."""
        if self._store.servers.get(ref.guild_id).notify:
            self._texts[ref.message_id] = text

    async def read_texts(self, cases: Sequence[Case]) -> None:
        """These are about to be removed, and their text with them."""

        async def read(ref: MessageRef) -> None:
            with suppress(Unreadable, ChatUnavailable):
                if upload := await self._chat.fetch(ref):
                    self.keep_text(ref, upload.text)

        missing = [case.ref for case in self._one_each(cases) if case.ref.message_id not in self._texts]
        await asyncio.gather(*map(read, missing[:MOST_READ]))

    async def choose(self, cases: Sequence[Case]) -> list[Case]:
        """Which of these cases, just carried out, to tell of: one a message, and one a person in an incident."""
        chosen = self._one_each([case for case in cases if case.removal is Step.DONE])
        told = await self._store.notices.told_of({case.incident_id for case in chosen if case.incident_id})
        return [case for case in chosen if (case.incident_id, case.author_id) not in told]

    async def owe_removal(self, connection: AsyncConnection, cases: Sequence[Case]) -> None:
        await self._store.notices.add(connection, REMOVAL_NOTICE, cases)

    async def owe_answer(self, connection: AsyncConnection, cases: Sequence[Case]) -> None:
        """Whoever appeals hears the answer, also where the server sends no notices."""
        await self._store.notices.add(connection, ANSWER_NOTICE, cases)

    def wake(self, guild_id: int) -> None:
        self.tasks.start(self._rounds.run(guild_id))

    async def sweep(self) -> None:
        for guild_id in filter(self._chat.serves, await self._store.notices.servers_behind()):
            self.wake(guild_id)

    def _one_each(self, cases: Sequence[Case]) -> list[Case]:
        if not cases or not self._store.servers.get(cases[0].ref.guild_id).notify:
            return []
        by_message = {case.ref: case for case in reversed(cases) if case.author_id}
        return list({(c.incident_id or c.ref, c.author_id): c for c in by_message.values()}.values())

    async def _send_some(self, guild_id: int) -> bool:
        due = await self._store.notices.due(guild_id)
        for notice in due:
            await self._store.notices.note(notice, await self._send(notice))
        return bool(due)

    async def _send(self, notice: DueNotice) -> Step:
        case = notice.case
        if not case.author_id or not isinstance(self._chat, DirectMessages):
            return Step.NEEDLESS
        if notice.kind == ANSWER_NOTICE:
            return await self._chat.tell_answer(case) if case.appeal_answered else Step.NEEDLESS  # or it was undone
        if not self._store.servers.get(case.ref.guild_id).notify:
            return Step.NEEDLESS
        related = await self._store.incidents.members(case.ref.guild_id, case.incident_id) if case.incident_id else []
        theirs = [
            case,
            *(c for c in related if c.author_id == case.author_id and c.removal in (Step.DONE, Step.PENDING)),
        ]
        texts = dict.fromkeys(self._texts.get(each.ref.message_id, "").strip() for each in theirs)
        return await self._chat.tell_removal(case, [text for text in texts if text])
