"""What moderators do: decide a case or an incident, undo that, and check or block any picture."""

import asyncio
import dataclasses
import time
from collections.abc import Sequence
from dataclasses import dataclass

from bot.domain import CardKey, Case, Decision, Finding, Incident, MessageRef
from bot.matching import MAX_ENTRIES
from bot.moderation import lifecycle, policy
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.filing import Filing
from bot.moderation.lifecycle import Move, NotPossible
from bot.moderation.review import remarks
from bot.moderation.scanning import signatures
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.copies import RecentCopies
from bot.moderation.scanning.pictures import PictureChecker
from bot.moderation.scanning.uploads import evidence
from bot.moderation.upload import Upload
from bot.storage.grounds import Ground, Grounds
from bot.storage.store import Store

EXPIRED = "This case is no longer on record. Cases are kept for 90 days."
_MOVES = {decision: move for move, decision in lifecycle.DECISIONS.items()}


@dataclass(frozen=True)
class Ruling:
    case: Case
    remark: str | None = None  # for the moderator alone


class Review:
    def __init__(
        self,
        store: Store,
        checker: PictureChecker,
        blocklists: Blocklists,
        enforcer: Enforcer,
        delivery: LogDelivery,
        copies: RecentCopies | None = None,
        filing: Filing | None = None,
    ) -> None:
        self._store, self._checker, self._blocklists = store, checker, blocklists
        self._enforcer, self._delivery, self._copies = enforcer, delivery, copies
        self._filing = filing or Filing(store, enforcer, delivery)

    async def decide(self, guild_id: int, message_id: int, decision: Decision, moderator_id: int) -> Ruling:
        """Kept from 0.1."""
        return await self.move(guild_id, message_id, 0, _MOVES[decision], moderator_id)

    async def undo(self, guild_id: int, message_id: int) -> Ruling:
        """Kept from 0.1."""
        return await self.move(guild_id, message_id, 0, Move.UNDO, None)

    async def move(self, guild_id: int, message_id: int, number: int, move: Move, moderator_id: int | None) -> Ruling:
        async with self._enforcer.lock(message_id):
            if not (case := await self._store.cases.get(guild_id, message_id, number)):
                raise NotPossible(EXPIRED)
            return await self._rule(case, move, moderator_id)

    async def move_all(
        self, guild_id: int, incident_id: int, move: Move, moderator_id: int
    ) -> tuple[Incident, str | None]:
        """The same for every case of an incident that allows it. Also returns a remark for the moderator."""
        incidents = self._store.incidents
        ids = {case.ref.message_id for case in await incidents.members(guild_id, incident_id)}
        async with self._enforcer.locked(ids):
            if not (cases := [c for c in await incidents.members(guild_id, incident_id) if c.ref.message_id in ids]):
                raise NotPossible(EXPIRED)
            if move is Move.MARK_SAFE and any(map(lifecycle.appeal_waits, cases)):  # it speaks for the confirmed too
                cases = [lifecycle.after(c, Move.UNDO, None) if c.confirmed and not c.appeal else c for c in cases]
            elif move is Move.TURN_DOWN:  # no appeal is turned down unread
                cases = [*filter(lifecycle.appeal_waits, cases)][: lifecycle.APPEALS_SHOWN] or cases
            _, remark = await self._apply(cases, move, moderator_id)
        self._delivery.tasks.start(self._enforcer.resume(guild_id))
        self._look_for_copies(guild_id, move)
        if not (incident := await incidents.get(CardKey(guild_id, incident_id))):
            raise NotPossible(EXPIRED)
        return incident, remark

    async def note_shown(self, case: Case, card: MessageRef) -> None:
        """A click redraws its own card, ahead of any backlog. Whatever it did not draw goes the usual way."""
        unannounced = lifecycle.appeal_waits(case) and case.appeal and not case.appeal.announced
        in_the_log = card.channel_id == self._store.servers.get(card.guild_id).log_channel_id
        if not case.has_pending_actions and not unannounced and case.card in (None, card) and in_the_log:
            await self._store.cases.note_shown(case, card)
        self._delivery.wake(case.ref.guild_id)

    async def note_incident_shown(self, incident: Incident) -> None:
        """Removals go on meanwhile, so the click may have drawn over a newer state. It is drawn once more."""
        await self._store.incidents.draw_again(incident.key)
        self._delivery.wake(incident.guild_id)

    async def check(self, upload: Upload) -> list[Finding]:
        """Scores only: nothing is stored, done or looked up."""
        server = dataclasses.replace(self._store.servers.get(upload.ref.guild_id), lookup=False)
        checked = [await self._checker.scan(server, media, at) for at, media in enumerate(upload.media, 1)]
        return [picture.finding for picture in checked if picture]

    async def block(self, upload: Upload, moderator_id: int) -> Ruling:
        """Block every picture of a message, and remove it."""
        ref, server = upload.ref, self._store.servers.get(upload.ref.guild_id)
        looks = (self._checker.report(server, media, at) for at, media in enumerate(upload.media, 1))
        checked = [picture for picture in await asyncio.gather(*looks) if picture]
        findings = [picture.finding for picture in checked]
        described = await signatures.finished(signatures.under_way(checked))
        if not any(described.values()):
            why = next((finding.note for finding in findings if finding.note), f"That picture is {remarks.FLAT}.")
            raise NotPossible(f"{why} Nothing was blocked or removed.")
        await self._store.signatures.add(ref.guild_id, described)
        async with self._enforcer.lock(ref.message_id):
            siblings = await self._store.cases.of_messages(ref.guild_id, [ref.message_id])
            own = (case for case in siblings if not case.decision and not case.incident_id)
            case = next(own, None) or self._filing.new_case(upload, siblings)
            scored = {finding.key for finding in case.objections if finding.sha256}
            case = policy.with_findings(case, [f for f in findings if f.key not in scored], None, time.time())
            self._delivery.keep_for(case, evidence(server, upload, checked))
            self._enforcer.notices.keep_text(ref, upload.text)
            ruling = await self._rule(case, Move.BLOCK, moderator_id)
            rest = await self._store.cases.of_messages(ref.guild_id, [ref.message_id])
            if undecided := [case for case in rest if lifecycle.state(case) is lifecycle.State.OPEN]:
                await self._apply(undecided, Move.REMOVE, moderator_id)
        self._delivery.wake(ref.guild_id)
        return ruling

    async def unblock(self, guild_id: int, hashes: list[str]) -> int:
        removed = await self._store.marks.unblock(guild_id, hashes)
        await self._blocklists.changed(guild_id)
        self._delivery.wake(guild_id)
        return removed

    async def unmark(self, guild_id: int, hashes: list[str]) -> int:
        removed = await self._store.marks.unmark(guild_id, hashes)
        await self._blocklists.changed(guild_id)
        self._delivery.wake(guild_id)
        return removed

    async def _rule(self, case: Case, move: Move, moderator_id: int | None) -> Ruling:
        (case,), remark = await self._apply([case], move, moderator_id)
        case = await self._enforcer.try_to_carry_out(case)
        self._look_for_copies(case.ref.guild_id, move)
        stored = await self._store.cases.get(case.ref.guild_id, case.ref.message_id, case.number)
        return Ruling((await self._store.cases.in_full([stored or case]))[0], remark)

    async def _apply(self, cases: Sequence[Case], move: Move, by: int | None) -> tuple[list[Case], str | None]:
        """Make a move, with all that it means for timeouts, marks and appeals. Hold the cases' locks."""
        store, guild_id, now = self._store, cases[0].ref.guild_id, time.time()
        if not (cases := [case for case in cases if lifecycle.allows(case, move, now)]):
            raise lifecycle.refusal(move)
        left_out, remark = await remarks.unblockable(store, cases) if move is Move.BLOCK else (set(), None)
        moved = [lifecycle.after(case, _possible(case, move, left_out), by) for case in cases]
        if move in (Move.MARK_SAFE, Move.UNDO):
            moved = await self._enforcer.call_off(moved, unless_shared=move is Move.MARK_SAFE)
            remark = await remarks.still_in_force(store, moved, now) if move is Move.MARK_SAFE else None
        if move is Move.BLOCK:
            await store.servers.change(guild_id, clearing_due=True)
        answered = [
            new for old, new in zip(cases, moved, strict=True) if new.appeal_answered and not old.appeal_answered
        ]
        async with store.database.transaction() as connection:
            grounds = Grounds(connection, guild_id)
            if move in (Move.MARK_SAFE, Move.UNDO):
                await grounds.withdraw(await grounds.of_cases(case.key for case in moved))
            for case in moved if move in (Move.MARK_SAFE, Move.BLOCK) else ():
                for f in case.objections:
                    name = f.blocked_as if move is Move.BLOCK else f.sha256
                    if name and name not in left_out and case.decision:
                        old = bytes.fromhex(f.fingerprint)
                        await grounds.add([Ground(*case.key, name, case.decision, by, now, fingerprint=old)])
            await grounds.settle()
            await grounds.make_room(MAX_ENTRIES)
            await self._enforcer.notices.owe_answer(connection, answered)
            moved = await store.cases.save_all(connection, moved)
        if move not in (Move.REMOVE, Move.TURN_DOWN):
            await self._blocklists.changed(guild_id)
        if answered:
            self._enforcer.notices.wake(guild_id)
        return moved, remark

    def _look_for_copies(self, guild_id: int, move: Move) -> None:
        if self._copies and move is Move.BLOCK:
            self._copies.wake(guild_id)


def _possible(case: Case, move: Move, left_out: set[str]) -> Move:
    """A case with nothing that can be blocked is only removed, so that its card claims no more."""
    blockable = any(finding.blocked_as not in (None, *left_out) for finding in case.objections)
    return Move.REMOVE if move is Move.BLOCK and not blockable else move
