"""Making a move on a card: which cases change, and what that means for pictures, timeouts and other cards."""

import dataclasses
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from bot import clock
from bot.domain import Case, Decision, EffectKind, Finding, Incident, Move
from bot.i18n import Sentences
from bot.matching import MAX_ENTRIES
from bot.moderation import lifecycle, scope
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.ledger import Ledger, as_before
from bot.moderation.lifecycle import NotPossible
from bot.moderation.ports import ChannelDetails, Chat
from bot.moderation.review import remarks
from bot.storage.grounds import Ground
from bot.storage.store import Store


@dataclass(frozen=True)
class Click:
    """A moderator's move, with the stored state that it meets. The locks of all these cases are held."""

    move: Move
    moderator_id: int | None
    incident: Incident
    siblings: Sequence[Case] = ()  # the cases on other cards that the move may change
    person: Case | None = None  # a case of the author whom the button was for


@dataclass
class Plan:
    """All that a decision is about to store."""

    changes: list[tuple[Case, Case]] = field(default_factory=list)  # each case as it was, and as it is to be
    new_grounds: list[Ground] = field(default_factory=list)
    unblocked: set[tuple[tuple[int, int], str | None]] = field(default_factory=set)  # by case and picture


class Decider:
    """Carries out each kind of move. Its methods return a remark for the moderator, if there is one."""

    def __init__(self, store: Store, enforcer: Enforcer, chat: Chat | None) -> None:
        self._store = store
        self._enforcer = enforcer
        self._chat = chat

    async def confirm(self, click: Click) -> str | None:
        """Remove, or Turn down: the cases count against their author, for their chosen pictures."""
        pictures = scope.selection(click.incident)
        plan = Plan()
        for case in _cases_for(click):
            decision = Decision.BLOCKED if case.decision is Decision.BLOCKED else Decision.REMOVED
            confirmed = lifecycle.decided(case, decision, click.move, click.moderator_id)
            if click.move is Move.REMOVE:
                confirmed = _limited_to(confirmed, scope.chosen_findings(case, pictures))
            plan.changes.append((case, confirmed))
        _settle_siblings(click, plan, Decision.REMOVED)
        await self.commit(click, plan)
        return None

    async def block(self, click: Click) -> str | None:
        """Confirm the cases, and put their chosen pictures on the blocklist."""
        cases = _cases_for(click)
        pictures = scope.selection(click.incident)
        chosen = [finding for case in cases for finding in scope.chosen_findings(case, pictures)]
        left_out, remark = await remarks.unblockable(self._store, cases, chosen)

        plan = Plan()
        for case in cases:
            wanted = scope.chosen_findings(case, pictures)
            blockable = [finding for finding in wanted if finding.blocked_as not in (None, *left_out)]
            if blockable:
                blocked = lifecycle.after(case, Move.BLOCK, click.moderator_id)
                plan.changes.append((case, _limited_to(blocked, wanted)))
                plan.new_grounds += [_block_of(case, finding, click.moderator_id) for finding in blockable]
            elif case.decision is None and not case.edited_out:
                # It is only removed, so that its card claims no more than is true.
                plan.changes.append((case, lifecycle.after(case, Move.REMOVE, click.moderator_id)))
        if not plan.changes:
            raise NotPossible(remark) if remark else lifecycle.refusal(click.move)
        _settle_siblings(click, plan, Decision.REMOVED)
        await self._store.servers.change(click.incident.guild_id, clearing_due=True)
        await self.commit(click, plan)
        return remark

    async def dismiss(self, click: Click) -> str | None:
        """Close the cases, and lift their timeouts. No picture is freed. A case with other pictures left stays open."""
        pictures = scope.selection(click.incident)
        plan = Plan()
        for case in _cases_for(click):
            chosen = scope.chosen_findings(case, pictures)
            plan.changes.append((case, _excusing(case, chosen, Decision.DISMISSED, click)))
        _settle_siblings(click, plan, Decision.DISMISSED)
        await self._lift_unshared_timeouts(plan)
        return remarks.timeout_stays(await self.commit(click, plan))

    async def forgive(self, click: Click) -> str | None:
        """Take one person's cases off their record, and lift their timeout whichever cases share it."""
        plan = Plan([(case, lifecycle.after(case, click.move, click.moderator_id)) for case in _cases_for(click)])
        _settle_siblings(click, plan, Decision.FORGIVEN)
        _amend(plan, await self._enforcer.timeouts.lift([after for _, after in plan.changes]))
        await self.commit(click, plan)
        return None

    async def mark_safe(self, click: Click) -> str | None:
        """Free the chosen pictures that the card shows. A case with other pictures left stays as it is."""
        pictures = scope.selection(click.incident)
        shown = scope.shown_files(click.incident)
        plan = Plan()
        harmless = []
        for case in _cases_for(click):
            chosen = scope.chosen_findings(case, pictures)
            harmless += chosen
            plan.changes.append((case, _excusing(case, chosen, Decision.SAFE, click)))
            seen = [finding for finding in chosen if finding.sha256 in shown]
            plan.new_grounds += [self._safe_mark_of(case, finding, click.moderator_id) for finding in seen]
            pictures_seen = {finding.blocked_as for finding in chosen} & scope.picture_numbers(click.incident).keys()
            plan.unblocked |= {(case.key, picture) for picture in pictures_seen}
        _settle_siblings(click, plan, Decision.SAFE)
        await self._lift_unshared_timeouts(plan)
        saved = await self.commit(click, plan)
        return Sentences(
            remarks.timeout_stays(saved),
            await remarks.safe_marks_reach(self._store, click.incident.guild_id, harmless, plan.new_grounds),
        )

    async def spare(self, click: Click, pictures: frozenset[str]) -> str | None:
        """Take some pictures of a blocked album off the blocklist, and reopen what was settled as copies of them."""
        if not pictures or not pictures < scope.pictures_to_spare(click.incident):
            raise lifecycle.refusal(click.move)
        guild_id = click.incident.guild_id
        plan = Plan()
        for case in click.incident.cases:
            chosen = scope.chosen_findings(case, pictures)
            if chosen and lifecycle.allows(case, Move.SPARE):
                plan.changes.append((case, _sparing(case, set(chosen))))
                plan.unblocked |= {(case.key, finding.blocked_as) for finding in chosen}

        siblings = {case.key: case for case in click.siblings}
        for decision_id in {case.decision_id for case in click.siblings if case.decision_id}:
            for effect in await self._store.decisions.effects_of(guild_id, decision_id):
                copy = siblings.get(effect.case_key)
                settled_as_copy = effect.kind is EffectKind.CASE_CHANGED and effect.sha256 in pictures
                if copy and settled_as_copy and copy.decision_id == decision_id:
                    plan.changes.append((copy, as_before(copy, effect)))
        await self.commit(click, plan)
        return await remarks.still_blocked(self._store, guild_id, pictures)

    async def commit(self, click: Click, plan: Plan) -> list[Case]:
        """Store a decision with all its effects, or nothing. Returns the changed cases."""
        store = self._store
        card = click.incident.key
        first_case = click.incident.cases[0]
        async with self._enforcer.locks.server(card.guild_id), store.database.transaction() as connection:
            record = await store.decisions.add(connection, card, click.move, click.moderator_id)
            ledger = Ledger(store, connection, card.guild_id, record.id)
            saved = await ledger.change_cases(plan.changes)

            if plan.unblocked:
                own_grounds = await ledger.grounds.of_cases({case_key for case_key, _ in plan.unblocked})
                blocks = [ground for ground in own_grounds if ground.decision is Decision.BLOCKED]
                await ledger.withdraw_blocks(
                    [each for each in blocks if (each.case_key, each.sha256) in plan.unblocked]
                )
            await ledger.add_grounds(plan.new_grounds)
            await ledger.grounds.settle()
            if click.move is Move.BLOCK:
                first_case = saved[0]
                ledger.note(EffectKind.SAFE_MARK_REPLACED, first_case, ledger.grounds.ended_safe_marks)
                ledger.note(EffectKind.IMPORT_DROPPED, first_case, await ledger.grounds.make_room(MAX_ENTRIES))
            await ledger.close()

            await store.incidents.select_pictures(connection, card, ())
            await self._enforcer.notices.add_answers(connection, saved)
        return saved

    async def _lift_unshared_timeouts(self, plan: Plan) -> None:
        """A timeout stays while a case that was not decided in the author's favour shares it."""
        excused = [after for _, after in plan.changes if after.excused]
        _amend(plan, await self._enforcer.timeouts.lift(excused, kept_for=lambda other: not other.excused))

    def _safe_mark_of(self, case: Case, finding: Finding, moderator_id: int | None) -> Ground:
        return Ground(
            *case.key,
            sha256=str(finding.sha256),
            decision=Decision.SAFE,
            decided_by=moderator_id,
            decided_at=clock.now(),
            age_restricted=self._is_age_restricted(case),
        )

    def _is_age_restricted(self, case: Case) -> bool:
        """Whether its channel was age-restricted then, or is now. If that cannot be told, it is taken to be."""
        if case.place and case.place.age_restricted:
            return True
        if not isinstance(self._chat, ChannelDetails):
            return False
        restricted_now = self._chat.is_age_restricted(case.ref)
        if restricted_now is None:
            return case.place is None
        return restricted_now


def _cases_for(click: Click) -> list[Case]:
    cases = scope.cases_for(click.incident, click.move, click.person)
    if not cases:
        raise lifecycle.refusal(click.move)
    return cases


def _settle_siblings(click: Click, plan: Plan, decision: Decision) -> None:
    """One decision settles every card about the same uploads."""
    decided_by_upload = defaultdict(list)
    for _, after in plan.changes:
        settled = after.confirmed if decision is Decision.REMOVED else after.decision is decision
        if settled and not (click.move is Move.BLOCK and after.edited_out):
            decided_by_upload[after.ref].append(after)
    for sibling in click.siblings:
        decided = decided_by_upload.get(sibling.ref)
        if decided and scope.settles(click.move, sibling, decided):
            plan.changes.append((sibling, lifecycle.decided(sibling, decision, click.move, click.moderator_id)))


def _amend(plan: Plan, amended: Sequence[Case]) -> None:
    by_key = {case.key: case for case in amended}
    plan.changes = [(before, by_key.get(after.key, after)) for before, after in plan.changes]


def _excusing(case: Case, chosen: Sequence[Finding], decision: Decision, click: Click) -> Case:
    """The case after a kind answer about some of its pictures. It is settled only if those are all of them."""
    if len(chosen) == len(case.at_issue):
        return lifecycle.decided(case, decision, click.move, click.moderator_id)
    return _sparing(case, set(chosen))


def _limited_to(case: Case, chosen: Sequence[Finding]) -> Case:
    return _sparing(case, set(case.at_issue) - set(chosen))


def _sparing(case: Case, spared: set[Finding]) -> Case:
    keys = {finding.key for finding in spared}
    findings = [dataclasses.replace(finding, spared=finding.spared or finding.key in keys) for finding in case.findings]
    return dataclasses.replace(case, findings=tuple(findings))


def _block_of(case: Case, finding: Finding, moderator_id: int | None) -> Ground:
    return Ground(
        *case.key,
        sha256=str(finding.blocked_as),
        decision=Decision.BLOCKED,
        decided_by=moderator_id,
        decided_at=clock.now(),
        fingerprint=bytes.fromhex(finding.fingerprint),
    )
