"""What moderators do: decide a card, undo that, and check or block any picture."""

import asyncio
import dataclasses
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from dataclasses import dataclass

from bot import clock
from bot.domain import CardKey, Case, Decision, Finding, Incident, MessageRef, Move, Sensitivity
from bot.i18n import Sentences, message
from bot.moderation import lifecycle, policy, scope
from bot.moderation.cases.delivery import LogDelivery
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.filing import Filing
from bot.moderation.lifecycle import NotPossible
from bot.moderation.ports import Chat
from bot.moderation.review import remarks
from bot.moderation.review.deciding import Click, Decider
from bot.moderation.review.recent_removal import RecentRemoval
from bot.moderation.review.undoing import Undoer
from bot.moderation.rules import rules_for
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.copies import RecentCopies
from bot.moderation.scanning.pictures import CheckedPicture, PictureChecker
from bot.moderation.scanning.signatures import SignatureKeeper
from bot.moderation.scanning.uploads import UploadScanner, evidence
from bot.moderation.upload import Upload
from bot.storage.store import Store

EXPIRED = message("This case is no longer on record. Cases are kept for 90 days.")
_MOVE_FOR = {decision: move for move, decision in lifecycle.DECISIONS.items()}
_CHANGES_TIMEOUTS = (Move.DISMISS, Move.FORGIVE, Move.MARK_SAFE, Move.UNDO)
_CHANGES_MARKS = (Move.BLOCK, Move.MARK_SAFE, Move.SPARE, Move.UNDO)


@dataclass(frozen=True)
class Ruling:
    """A card's first case after a decision."""

    case: Case
    remark: str | None = None  # for the moderator alone


class Review:
    """Takes moderators' clicks, one at a time for each upload, and sets off what follows from them."""

    def __init__(
        self,
        store: Store,
        checker: PictureChecker,
        blocklists: Blocklists,
        enforcer: Enforcer,
        delivery: LogDelivery,
        copies: RecentCopies | None = None,
        scanner: UploadScanner | None = None,
        chat: Chat | None = None,
    ) -> None:
        self._store = store
        self._checker = checker
        self._blocklists = blocklists
        self._enforcer = enforcer
        self._delivery = delivery
        self._copies = copies
        self._scanner = scanner
        self._filing = scanner.filing if scanner else Filing(store, enforcer, delivery)
        self._signatures = SignatureKeeper(store, blocklists, checker.features)
        self._decider = Decider(store, enforcer, chat)
        self._undoer = Undoer(store, enforcer)
        self._recent_removal = RecentRemoval(store, enforcer, self._filing, self._decider)
        self._handlers = {
            Move.REMOVE: self._decider.confirm,
            Move.TURN_DOWN: self._decider.confirm,
            Move.BLOCK: self._decider.block,
            Move.DISMISS: self._decider.dismiss,
            Move.FORGIVE: self._decider.forgive,
            Move.MARK_SAFE: self._decider.mark_safe,
            Move.UNDO: self._undoer.undo,
        }

    async def move(
        self,
        card: CardKey,
        move: Move,
        moderator_id: int | None,
        upload_id: int | None = None,
        seen: scope.CardVersion | None = None,
    ) -> Ruling:
        """Make the move of a button. On an incident, `upload_id` limits it to the author of that upload.

        The move is refused if the card has changed since it was `seen`. A second click must not decide the pictures
        that the first one left, or undo more, and one moderator's pick in the menu must not redirect another's click.
        """
        incident = await self._incident(card)
        if move is Move.REMOVE_RECENT:
            _require_unchanged(incident, seen)
            return await self._remove_recent(incident, moderator_id)
        if move in (Move.BLOCK, Move.MARK_SAFE):
            await self._store_signatures(incident)
        async with self._clicked(incident, move, moderator_id, upload_id) as click:
            _require_unchanged(click.incident, seen)
            remark = await self._handlers[move](click)
        return await self._follow_up(card, move, remark)

    async def select(self, card: CardKey, pictures: Collection[str]) -> None:
        """Limit the next decision on a card to some of its pictures. None means all of them."""
        async with self._store.database.transaction() as connection:
            await self._store.incidents.select_pictures(connection, card, pictures)

    async def spare(self, card: CardKey, pictures: Collection[str], moderator_id: int) -> Ruling:
        """Take some of the pictures that a card has blocked off the blocklist."""
        async with self._clicked(await self._incident(card), Move.SPARE, moderator_id) as click:
            remark = await self._decider.spare(click, frozenset(pictures))
        return await self._follow_up(card, Move.SPARE, remark)

    def sensitivity_for(self, upload: Upload) -> Sensitivity:
        """What `check` judges by: the rule for that upload, or the server's own setting where the rule is `off`."""
        server = self._store.servers.get(upload.ref.guild_id)
        return rules_for(server, upload.places, upload.roles).sensitivity or server.sensitivity

    async def check(self, upload: Upload) -> list[Finding]:
        """Scores only: nothing is stored, done or looked up."""
        server = self._store.servers.get(upload.ref.guild_id)
        server = dataclasses.replace(server, lookup=False, sensitivity=self.sensitivity_for(upload))
        findings = []
        for position, media in enumerate((await self._downloadable(upload)).media, 1):
            picture = await self._checker.scan(server, media, position)
            if picture:
                findings.append(picture.finding)
        return findings

    async def block(self, upload: Upload, moderator_id: int) -> Ruling:
        """Block every picture of an upload, and remove it."""
        upload = await self._downloadable(upload)
        checked = await self._blockable_pictures(upload)
        ref = upload.ref
        async with self._enforcer.lock(ref.message_id):
            siblings = await self._store.cases.of_messages(ref.guild_id, [ref.message_id])
            case = self._case_to_block(upload, siblings, checked)
            self._delivery.keep_for(case, evidence(self._store.servers.get(ref.guild_id), upload, checked))
            self._enforcer.notices.keep_text(ref, upload.text)
            others = [sibling for sibling in siblings if sibling.key != case.key]
            remark = await self._decider.block(Click(Move.BLOCK, moderator_id, Incident.of_one(case), others))
        ruling = await self._follow_up(case.card_key, Move.BLOCK, remark)
        self._delivery.wake(ref.guild_id)
        return ruling

    async def unblock(self, guild_id: int, hashes: list[str]) -> int:
        """Take entries off the blocklist. Returns how many were on it."""
        async with self._enforcer.locks.server(guild_id):
            removed = await self._store.marks.unblock(guild_id, hashes)
        await self._marks_changed(guild_id)
        return removed

    async def unmark(self, guild_id: int, hashes: list[str]) -> int:
        """Take safe marks off. Returns how many there were."""
        async with self._enforcer.locks.server(guild_id):
            removed = await self._store.marks.unmark(guild_id, hashes)
        await self._marks_changed(guild_id)
        return removed

    # The next three are kept for programs that were written against release 0.1.

    async def decide(self, guild_id: int, message_id: int, decision: Decision, moderator_id: int) -> Ruling:
        """Decide an upload's first case."""
        return await self.move(CardKey(guild_id, message_id, 0), _MOVE_FOR[decision], moderator_id)

    async def undo(self, guild_id: int, message_id: int) -> Ruling:
        """Undo on an upload's first case."""
        return await self.move(CardKey(guild_id, message_id, 0), Move.UNDO, None)

    async def note_shown(self, case: Case, card: MessageRef) -> None:
        """The caller has drawn a ruling's case on that card."""
        if not case.has_pending_actions and case.card in (None, card):
            await self._store.cases.note_shown(case, card)
        self._delivery.wake(case.ref.guild_id)

    @asynccontextmanager
    async def _clicked(
        self, incident: Incident, move: Move, moderator_id: int | None, upload_id: int | None = None
    ) -> AsyncIterator[Click]:
        """Lock every case that a move may change, and read them again. One that has joined since is left out."""
        locks = self._enforcer.locks
        card = incident.key
        concerned = [*incident.cases, *await self._siblings(incident, move)]
        message_ids = {case.ref.message_id for case in concerned}
        user_ids = set()
        if move in _CHANGES_TIMEOUTS:
            user_ids = {case.timeout_target for case in concerned if case.timeout and case.timeout_target}

        async with locks.messages(message_ids), locks.people(card.guild_id, user_ids):
            incident = await self._incident(card)
            locked_cases = tuple(case for case in incident.cases if case.ref.message_id in message_ids)
            incident = dataclasses.replace(incident, cases=locked_cases)
            siblings = [case for case in await self._siblings(incident, move) if case.ref.message_id in message_ids]
            person = next((case for case in locked_cases if case.ref.message_id == upload_id), None)
            if upload_id and person is None:
                raise NotPossible(EXPIRED)
            yield Click(move, moderator_id, self._as_listed(incident), siblings, person)

    async def _incident(self, card: CardKey) -> Incident:
        incident = await self._store.incidents.get(card)
        if incident is None:
            raise NotPossible(EXPIRED)
        return incident

    def _as_listed(self, incident: Incident) -> Incident:
        """A card from before release 0.3 did not note what it shows. Without previews, that is what it lists."""
        if incident.shown is not None or not self._delivery.lists_pictures(incident):
            return incident
        files = [str(finding.sha256) for finding in scope.findings_of(incident.cases)]
        return dataclasses.replace(incident, shown=scope.with_more_shown(incident, (), files))

    async def _siblings(self, incident: Incident, move: Move) -> list[Case]:
        """The cases on other cards that are about the same uploads, or for Undo, that the last decision changed."""
        guild_id = incident.guild_id
        related = []
        if move is Move.UNDO:
            decision_id = incident.last_decision_id
            if decision_id is not None:
                related = await self._store.cases.changed_by(guild_id, decision_id)
        elif move is Move.SPARE:
            related = await self._settled_as_copies(incident)
        else:
            related = await self._store.cases.of_messages(guild_id, {case.ref.message_id for case in incident.cases})
        return [case for case in related if case.card_key != incident.key]

    async def _settled_as_copies(self, incident: Incident) -> list[Case]:
        decision_ids = set()
        for picture in scope.pictures_to_spare(incident):
            block = await self._store.marks.blocking_decision(incident.guild_id, picture)
            if block and block.decision_id:
                decision_ids.add(block.decision_id)
        copies = []
        for decision_id in decision_ids:
            copies += await self._store.cases.changed_by(incident.guild_id, decision_id)
        return copies

    async def _store_signatures(self, incident: Incident) -> None:
        """A card can be clicked before its pictures' signatures are ready. Without them, no copy would be found."""
        findings = scope.findings_of(incident.cases)
        hashes = {str(finding.blocked_as) for finding in findings} | set(scope.shown_files(incident))
        await self._signatures.store_now(incident.guild_id, hashes)

    async def _follow_up(self, card: CardKey, move: Move, remark: str | None) -> Ruling:
        guild_id = card.guild_id
        if move in _CHANGES_MARKS:
            await self._blocklists.changed(guild_id)
        if card.number is not None:
            await self._carry_out_at_once(card)
        self._enforcer.wake(guild_id)
        self._enforcer.notices.wake(guild_id)
        if self._copies and move is Move.BLOCK:
            self._copies.wake(guild_id)
        incident = await self._incident(card)
        return Ruling(incident.cases[0], remark or None)

    async def _carry_out_at_once(self, card: CardKey) -> None:
        """One upload is removed before the moderator is answered, so that the answer can say how that went."""
        async with self._enforcer.lock(card.id):
            case = await self._store.cases.get(card.guild_id, card.id, card.number or 0)
            if case:
                await self._enforcer.try_to_carry_out(case)

    async def _marks_changed(self, guild_id: int) -> None:
        await self._blocklists.changed(guild_id)
        self._delivery.wake(guild_id)
        self._enforcer.notices.wake(guild_id)

    async def _remove_recent(self, incident: Incident, moderator_id: int | None) -> Ruling:
        card = incident.key
        if self._scanner is None or Move.REMOVE_RECENT not in scope.offered(incident, clock.now()):
            raise lifecycle.refusal(Move.REMOVE_RECENT)
        first = incident.cases[0]
        uploads = await self._scanner.recent.of_poster(card.guild_id, (first.author_id, first.posted_as))
        remark = await self._recent_removal.remove(incident, uploads, moderator_id)
        return await self._follow_up(card, Move.REMOVE_RECENT, remark)

    async def _downloadable(self, upload: Upload) -> Upload:
        if self._scanner is None:
            return upload
        return await self._scanner.reader.with_signed_links(upload)

    async def _blockable_pictures(self, upload: Upload) -> list[CheckedPicture]:
        """Its pictures, with their signatures stored. Raises if none of them could be blocked."""
        server = self._store.servers.get(upload.ref.guild_id)
        reading = [self._checker.report(server, media, position) for position, media in enumerate(upload.media, 1)]
        checked = [picture for picture in await asyncio.gather(*reading) if picture]
        hashes = {picture.finding.sha256 for picture in checked if picture.finding.sha256}
        signatures = await self._signatures.store_now(server.guild_id, hashes)
        if any(signatures.values()):
            return checked
        causes = [picture.finding.note for picture in checked if picture.finding.note]
        cause = causes[0] if causes else remarks.too_flat(max(1, len(checked)))
        raise NotPossible(Sentences(cause, message("Nothing was blocked or removed.")))

    def _case_to_block(self, upload: Upload, siblings: Sequence[Case], checked: Sequence[CheckedPicture]) -> Case:
        """The upload's undecided case, or a new one, with all of its pictures in it."""
        undecided = [case for case in siblings if not (case.decision or case.decision_id or case.incident_id)]
        case = undecided[0] if undecided else self._filing.new_case(upload, siblings)
        scored_keys = {finding.key for finding in case.objections if finding.sha256}
        added = [picture.finding for picture in checked if picture.finding.key not in scored_keys]
        return policy.with_findings(case, added, None, clock.now())


def _require_unchanged(incident: Incident, seen: scope.CardVersion | None) -> None:
    if seen is None:
        return
    present = scope.version(incident)
    if seen.decision_id != present.decision_id:
        raise NotPossible(message("Someone has already decided this since you last saw the card. Look at it again."))
    if seen.selection != present.selection:
        raise NotPossible(message("The pictures picked in the card's menu have just changed. Look at it again."))
