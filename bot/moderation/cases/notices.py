"""Telling authors that an upload was removed, and what has become of that since."""

import asyncio
import dataclasses
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress

from cachetools import TTLCache
from sqlalchemy.ext.asyncio import AsyncConnection

from bot import clock
from bot.domain import Answer, Case, MessageRef, Server, Step, Told
from bot.moderation.answers import answer_due, told_after, was_punished
from bot.moderation.ports import Chat, ChatUnavailable, DirectMessages, Unreadable
from bot.storage.case_rows import ANSWER_NOTICE, REMOVAL_NOTICE
from bot.storage.members import DueNotice
from bot.storage.store import Store
from bot.tasks import Rounds, Tasks

MAX_TEXT_BYTES = 4 << 20
TEXT_LIFETIME_SECONDS = 3600
# A round of removals should not wait on Discord's rate limit for reading.
MAX_TEXTS_READ_PER_ROUND = 5
TEXT_READ_SECONDS = 2


class AuthorNotices:
    """Sends each server's direct messages in the order in which they became due, behind everything else."""

    def __init__(self, store: Store, chat: Chat) -> None:
        self._store = store
        self._chat = chat
        self._texts: TTLCache[int, str] = TTLCache(MAX_TEXT_BYTES, TEXT_LIFETIME_SECONDS, getsizeof=_bytes_held)
        self._rounds = Rounds(self._send_some)
        self.on_change: Callable[[int], None] = lambda _: None
        self.tasks = Tasks()

    def keep_text(self, ref: MessageRef, text: str) -> None:
        """Hold an upload's text for its author, which saves reading it again before its removal."""
        if self._store.servers.get(ref.guild_id).notify:
            self._texts[ref.message_id] = text

    async def read_texts(self, cases: Sequence[Case]) -> None:
        """Fetch the text of uploads that are about to be removed, where it is not held yet."""
        missing = [case.ref for case in self._one_for_each_notice(cases) if case.ref.message_id not in self._texts]
        if not missing:
            return
        with suppress(TimeoutError):
            async with asyncio.timeout(TEXT_READ_SECONDS):
                await asyncio.gather(*map(self._read_text, missing[:MAX_TEXTS_READ_PER_ROUND]))

    async def choose(self, removed: Sequence[Case]) -> list[Case]:
        """Which of these cases to tell of: one for each upload, but only one for each person in an incident."""
        chosen = self._one_for_each_notice(removed)
        told = await self._store.notices.told_of({case.incident_id for case in chosen if case.incident_id})
        return [case for case in chosen if (case.incident_id, case.author_id) not in told]

    async def add_removals(self, connection: AsyncConnection, cases: Sequence[Case]) -> None:
        """Store that the authors of cases from `choose` are to be told."""
        await self._store.notices.add(connection, REMOVAL_NOTICE, cases)

    async def add_answers(self, connection: AsyncConnection, changed: Sequence[Case]) -> None:
        """Store that these cases' authors may have news. An answer is about a case that its author knows of."""
        named = [case for case in changed if case.author_id]
        if not named:
            return
        known_keys = await self._store.notices.known_to_authors(connection, named)
        by_author = defaultdict(list)
        for case in named:
            by_author[case.author_id].append(case)
        subjects = []
        for theirs in by_author.values():
            known = [case for case in theirs if case.appeal or case.key in known_keys]
            excused = [case for case in theirs if case.excused and was_punished(case)]
            subjects += known or excused[:1]
        await self._store.notices.add(connection, ANSWER_NOTICE, subjects)

    def wake(self, guild_id: int) -> None:
        """Start sending what is due in a server."""
        self.tasks.start(self._rounds.run(guild_id))

    async def sweep(self) -> None:
        """Try again wherever something is still due."""
        for guild_id in filter(self._chat.serves, await self._store.notices.servers_behind()):
            self.wake(guild_id)

    async def _read_text(self, ref: MessageRef) -> None:
        with suppress(Unreadable, ChatUnavailable):
            upload = await self._chat.fetch(ref)
            if upload:
                self.keep_text(ref, upload.text)

    def _one_for_each_notice(self, cases: Sequence[Case]) -> list[Case]:
        if not cases or not self._store.servers.get(cases[0].ref.guild_id).notify:
            return []
        by_upload: dict[MessageRef, Case] = {}
        for case in cases:
            if case.author_id:
                by_upload.setdefault(case.ref, case)
        by_subject: dict[tuple[object, int | None], Case] = {}
        for case in by_upload.values():
            by_subject.setdefault((case.incident_id or case.ref, case.author_id), case)
        return list(by_subject.values())

    async def _send_some(self, guild_id: int) -> bool:
        due = await self._store.notices.due(guild_id)
        # One decision can settle several cards of one author, who is told only once.
        answered: dict[tuple[int | None, float, Answer], Step] = {}
        for notice in due:
            if notice.kind == REMOVAL_NOTICE:
                await self._send_removal(notice)
            else:
                await self._send_answer(notice, answered)
        return bool(due)

    async def _send_removal(self, notice: DueNotice) -> None:
        case = notice.case
        server = self._store.servers.get(case.ref.guild_id)
        outcome = Step.NEEDLESS
        if case.author_id and server.notify and isinstance(self._chat, DirectMessages):
            outcome = await self._chat.tell_removal(
                await self._in_authors_language(server, case), case, await self._texts_for(case)
            )
        await self._store.notices.note(notice, outcome)
        if outcome is Step.FORBIDDEN:
            self.on_change(server.guild_id)

    async def _send_answer(self, notice: DueNotice, answered: dict[tuple[int | None, float, Answer], Step]) -> None:
        (case,) = await self._store.cases.in_full([notice.case])
        server = self._store.servers.get(case.ref.guild_id)
        answer = answer_due(case, notice.told, clock.now())
        # Whoever appeals hears the answer, also where the server sends no notices. So does whoever was misinformed.
        wanted = server.notify or case.appeal or notice.told != Told()
        if not (answer and wanted and case.author_id and isinstance(self._chat, DirectMessages)):
            await self._store.notices.note(notice, Step.NEEDLESS)
            return
        key = (case.author_id, notice.due_at, answer)
        if key not in answered:
            answered[key] = await self._chat.tell_answer(await self._in_authors_language(server, case), case, answer)
        outcome = answered[key]
        told = told_after(case, notice.told, answer) if outcome is Step.DONE else None
        await self._store.notices.note(notice, outcome, told)

    async def _in_authors_language(self, server: Server, case: Case) -> Server:
        """Discord tells a person's language only when they use the bot, as they do to appeal."""
        language = await self._store.appeals.language_of(server.guild_id, case.author_id or 0)
        return dataclasses.replace(server, language=language or server.language)

    async def _texts_for(self, case: Case) -> list[str]:
        """The different texts of the uploads that one notice stands for."""
        theirs = [case]
        if case.incident_id:
            for other in await self._store.incidents.members(case.ref.guild_id, case.incident_id):
                if other.author_id == case.author_id and other.removal in (Step.DONE, Step.PENDING):
                    theirs.append(other)
        texts = dict.fromkeys(self._texts.get(each.ref.message_id, "").strip() for each in theirs)
        return [text for text in texts if text]


def _bytes_held(text: str) -> int:
    return 200 + 2 * len(text)
