"""Removing uploads in bulk, and the forum posts that they opened."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from bot import clock
from bot.domain import Case, MessageRef, Step
from bot.moderation import policy
from bot.moderation.cases.causes import with_causes_that_hold
from bot.moderation.cases.locks import CaseLocks
from bot.moderation.cases.notices import AuthorNotices
from bot.moderation.ports import BulkRemoval, ChannelDetails, Chat, ChatUnavailable
from bot.storage.store import Store


class Removals:
    """Carries out pending removals. What Discord cannot be asked for now stays pending."""

    def __init__(self, store: Store, chat: Chat, notices: AuthorNotices, locks: CaseLocks) -> None:
        self._store = store
        self._chat = chat
        self._notices = notices
        self._locks = locks
        self._started_at = clock.now()

    async def carry_out(self, cases: Sequence[Case]) -> None:
        """The cases are of one channel. Hold their messages' locks."""
        pending = [case for case in cases if Step.PENDING in (case.removal, case.thread_removal)]
        checked = await with_causes_that_hold(self._store, pending)
        await self._call_off(pending, checked)

        removed = await self._remove_uploads([case for case in checked if case.removal is Step.PENDING])
        waiting_threads = [case for case in checked if case.thread_removal is Step.PENDING]
        await self._remove_thread(waiting_threads + [case for case in removed if policy.opens_thread(case)])

    async def _call_off(self, pending: Sequence[Case], checked: Sequence[Case]) -> None:
        for before, after in zip(pending, checked, strict=True):
            if (before.removal, before.thread_removal) != (after.removal, after.thread_removal):
                await self._note([after], removal=after.removal, thread_removal=after.thread_removal)

    async def _remove_uploads(self, cases: Sequence[Case]) -> list[Case]:
        """Returns the cases whose upload the bot has removed."""
        if not cases:
            return []
        await self._notices.read_texts(cases)
        answers = await self._delete(sorted({case.ref for case in cases}, key=lambda ref: ref.message_id))
        by_outcome: defaultdict[Step, list[Case]] = defaultdict(list)
        for case in cases:
            if case.ref in answers:
                by_outcome[self._outcome(case, answers[case.ref])].append(case)
        # An incident's channels are cleared side by side, and its author must be chosen for one notice only.
        async with self._locks.server(cases[0].ref.guild_id):
            await self._save_outcomes(by_outcome)
        return by_outcome[Step.DONE]

    async def _delete(self, refs: Collection[MessageRef]) -> dict[MessageRef, Step]:
        answers: dict[MessageRef, Step] = {}
        with suppress(ChatUnavailable):
            if isinstance(self._chat, BulkRemoval):
                return await self._chat.remove_all(refs)
            for ref in refs:
                answers[ref] = await self._chat.remove(ref)
        return answers

    def _outcome(self, case: Case, answer: Step) -> Step:
        # A removal that was pending at a crash and now finds nothing was most likely made, and never heard of.
        if answer is Step.NEEDLESS and not case.decision and case.opened_at < self._started_at:
            return Step.DONE
        return answer

    async def _save_outcomes(self, by_outcome: Mapping[Step, Sequence[Case]]) -> None:
        stored_cases = self._store.cases
        removed = by_outcome.get(Step.DONE, [])
        to_tell = await self._notices.choose(removed)
        async with self._store.database.transaction() as connection:
            for outcome, cases in by_outcome.items():
                if outcome in (Step.DONE, Step.NEEDLESS):
                    await stored_cases.note_gone(connection, [case.ref.message_id for case in cases], outcome)
                else:
                    await stored_cases.change(connection, cases, removal=outcome)
            opening = [case for case in removed if policy.opens_thread(case)]
            await stored_cases.change(connection, opening, thread_removal=Step.PENDING)
            await self._notices.add_removals(connection, to_tell)
        if to_tell:
            self._notices.wake(to_tell[0].ref.guild_id)

    async def _remove_thread(self, cases: Sequence[Case]) -> None:
        """A forum post's title outlives its opening message. Only after a decision do the author's replies go too."""
        if not cases:
            return
        outcome = None
        if isinstance(self._chat, ChannelDetails):
            decided = any(case.confirmed for case in cases)
            try:
                outcome = await self._chat.remove_forum_post(cases[0].ref, cases[0].author_id if decided else None)
            except ChatUnavailable:
                return
        await self._note(cases, thread_removal=outcome)

    async def _note(self, cases: Sequence[Case], **steps: Step | None) -> None:
        async with self._store.database.transaction() as connection:
            await self._store.cases.change(connection, cases, **steps)
