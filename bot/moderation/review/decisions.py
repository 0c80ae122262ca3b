"""What moderators do: decide a case, undo that, and check or block any picture."""

import asyncio
import dataclasses
import time
from dataclasses import dataclass

from bot.domain import Case, Decision, Finding, MessageRef, Reason
from bot.errors import PurrviewError, counted
from bot.moderation import policy
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.ports import Upload
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.messages import evidence
from bot.moderation.scanning.pictures import PictureChecker
from bot.storage.store import Store

FLAT = "too flat to block: a nearly blank picture would match every other blank one"


class NotPossible(PurrviewError):
    pass


@dataclass(frozen=True)
class Ruling:
    case: Case
    remark: str | None = None  # for the moderator alone


class Review:
    def __init__(
        self, store: Store, checker: PictureChecker, blocklists: Blocklists, enforcer: Enforcer, delivery: LogDelivery
    ) -> None:
        self._store, self._checker, self._blocklists = store, checker, blocklists
        self._enforcer, self._delivery = enforcer, delivery

    async def decide(self, guild_id: int, message_id: int, decision: Decision, moderator_id: int) -> Ruling:
        async with self._enforcer.lock(message_id):
            case = await self._case(guild_id, message_id)
            if case.decision:
                raise NotPossible("Another moderator has already decided this case. Press Undo to change that.")
            return await self._apply(case, decision, moderator_id)

    async def undo(self, guild_id: int, message_id: int) -> Ruling:
        async with self._enforcer.lock(message_id):
            case = await self._case(guild_id, message_id)
            if not undoable(case, time.time()):
                raise NotPossible("There is nothing left to undo in this case.")
            case = await self._enforcer.relent(case)
            async with self._store.database.transaction() as connection:
                if case.decision:
                    await self._store.marks.withdraw(connection, case.ref)
                reopened = dataclasses.replace(case, decision=None, decided_by=None)
                case = await self._store.cases.save(connection, reopened)
            await self._blocklists.changed(guild_id)
        return Ruling(case)

    async def note_shown(self, case: Case, card: MessageRef) -> None:
        """A click redraws its own card, ahead of any backlog. Whatever it did not draw goes the usual way."""
        if not case.owes:
            await self._store.cases.note_shown(case, card)
        self._delivery.wake(case.ref.guild_id)

    async def check(self, upload: Upload) -> list[Finding]:
        """Scores only: nothing is stored, done or looked up."""
        server = dataclasses.replace(self._store.servers.get(upload.ref.guild_id), lookup=False)
        checked = [await self._checker.scan(server, media, at) for at, media in enumerate(upload.media, 1)]
        return [picture.finding for picture in checked if picture]

    async def block(self, upload: Upload, moderator_id: int) -> Ruling:
        """Block every picture of a message, and remove it."""
        ref, server, now = upload.ref, self._store.servers.get(upload.ref.guild_id), time.time()
        looks = (self._checker.report(server, media, at) for at, media in enumerate(upload.media, 1))
        checked = [picture for picture in await asyncio.gather(*looks) if picture]
        findings = [picture.finding for picture in checked]
        if not any(finding.fingerprint for finding in findings):
            why = next((finding.note for finding in findings if finding.note), f"That picture is {FLAT}.")
            raise NotPossible(f"{why} Nothing was blocked or removed.")
        async with self._enforcer.lock(ref.message_id):
            case = await self._store.cases.get(ref.guild_id, ref.message_id) or Case(ref, upload.author_id, now, ())
            scored = {finding.key for finding in case.objections}
            case = policy.with_findings(case, [f for f in findings if f.key not in scored], None, now)
            self._delivery.keep(ref, evidence(server, upload, checked))
            ruling = await self._apply(case, Decision.BLOCKED, moderator_id)
        self._delivery.wake(ref.guild_id)
        return ruling

    async def unblock(self, guild_id: int, hashes: list[str]) -> int:
        removed = await self._store.marks.unblock(guild_id, hashes)
        await self._blocklists.changed(guild_id)
        return removed

    async def _case(self, guild_id: int, message_id: int) -> Case:
        if case := await self._store.cases.get(guild_id, message_id):
            return case
        raise NotPossible("This case is no longer on record: it expired, or its author erased it.")

    async def _apply(self, case: Case, decision: Decision, moderator_id: int) -> Ruling:
        blockable = [finding for finding in case.objections if finding.fingerprint]
        remark = _what_was_not_blocked(case) if decision is Decision.BLOCKED else None
        if decision is Decision.BLOCKED and not blockable:
            decision = Decision.REMOVED
        case = dataclasses.replace(case, decision=decision, decided_by=moderator_id)
        if decision is Decision.SAFE:
            case = await self._enforcer.relent(case)
        else:
            case = policy.to_be_removed(case)
        async with self._store.database.transaction() as connection:
            case = await self._store.cases.save(connection, case)
            if decision is Decision.BLOCKED:
                await self._store.marks.block(connection, case.ref, blockable, moderator_id)
            elif decision is Decision.SAFE:
                await self._store.marks.mark_safe(connection, case.ref, case.objections)
        if decision is not Decision.REMOVED:
            await self._blocklists.changed(case.ref.guild_id)
        return Ruling(await self._enforcer.try_to_carry_out(case), remark)


def undoable(case: Case, now: float) -> bool:
    timed_out = case.timeout_unlifted and (case.timeout_until or 0) > now
    return case.decision is not None or timed_out


def _what_was_not_blocked(case: Case) -> str | None:
    flat = sum(not finding.fingerprint for finding in case.objections)
    unread = sum(finding.reason is Reason.NOT_SCANNED for finding in case.findings)
    remarks = [f"{counted(flat, 'picture is', 'pictures are')} {FLAT}."] if flat else []
    remarks += [f"{counted(unread, 'picture')} could not be read, and so not blocked."] if unread else []
    return " ".join(remarks) or None
