"""Undo: reversing exactly the last decision on a card."""

from collections.abc import Sequence

from bot import clock
from bot.domain import Case, Decision, Effect, EffectKind, Move
from bot.moderation import lifecycle
from bot.moderation.cases.enforcement import Enforcer
from bot.moderation.cases.ledger import as_before, withdrawn_block
from bot.moderation.review import remarks
from bot.moderation.review.deciding import Click
from bot.storage.grounds import Grounds
from bot.storage.store import Store

_GROUND_ADDED = {EffectKind.BLOCK_ADDED: Decision.BLOCKED, EffectKind.SAFE_MARK_ADDED: Decision.SAFE}


class Undoer:
    """Takes decisions back. Its methods return a remark for the moderator, if there is one."""

    def __init__(self, store: Store, enforcer: Enforcer) -> None:
        self._store = store
        self._enforcer = enforcer

    async def undo(self, click: Click) -> str | None:
        """Reverse the last decision, or where there is none, lift the bot's own timeout."""
        decision_id = click.incident.last_decision_id
        unrecorded = [case for case in click.incident.cases if lifecycle.has_unrecorded_decision(case)]
        if decision_id is not None:
            await self._reverse_recorded(click, decision_id)
        elif unrecorded:
            await self._reverse(click, unrecorded, [], None)
        else:
            return await self._lift_own_timeouts(click)
        return None

    async def _reverse_recorded(self, click: Click, decision_id: int) -> None:
        card = click.incident.key
        record = await self._store.decisions.get(card.guild_id, decision_id)
        cases = list(click.incident.cases)
        # On a card that was only settled along with another, Undo reopens this one and leaves that one as it is.
        if record and record.card == card:
            cases += click.siblings
        changed = [case for case in cases if case.decision_id == decision_id]
        keys = {case.key for case in changed}
        effects = await self._store.decisions.effects_of(card.guild_id, decision_id)
        await self._reverse(click, changed, [effect for effect in effects if effect.case_key in keys], decision_id)

    async def _reverse(
        self, click: Click, cases: Sequence[Case], effects: Sequence[Effect], decision_id: int | None
    ) -> None:
        changes = {effect.case_key: effect for effect in effects if effect.kind is EffectKind.CASE_CHANGED}
        restored = {case.key: as_before(case, changes.get(case.key)) for case in cases}
        lifted = [restored[effect.case_key] for effect in effects if effect.kind is EffectKind.TIMEOUT_LIFTED]
        restored |= {case.key: case for case in await self._enforcer.timeouts.reinstate(lifted)}

        card = click.incident.key
        async with self._enforcer.locks.server(card.guild_id), self._store.database.transaction() as connection:
            await self._store.decisions.add(connection, card, Move.UNDO, click.moderator_id, undoes=decision_id)
            saved = await self._store.cases.save_all(connection, list(restored.values()))
            grounds = Grounds(connection, card.guild_id)
            await _reverse_grounds(grounds, restored, effects, recorded=decision_id is not None)
            await self._enforcer.notices.add_answers(connection, saved)

    async def _lift_own_timeouts(self, click: Click) -> str | None:
        timed_out = [case for case in click.incident.cases if case.timeout_runs(clock.now())]
        if not timed_out:
            raise lifecycle.refusal(Move.UNDO)
        spared = [lifecycle.without_pending_removal(case) for case in timed_out]
        spared = await self._enforcer.timeouts.lift(spared, kept_for=lambda other: other.confirmed)

        card = click.incident.key
        async with self._enforcer.locks.server(card.guild_id), self._store.database.transaction() as connection:
            record = await self._store.decisions.add(connection, card, Move.UNDO, click.moderator_id)
            lifted = [Effect(EffectKind.TIMEOUT_LIFTED, *case.key) for case in spared if not case.timeout_unlifted]
            await self._store.decisions.add_effects(connection, card.guild_id, record.id, lifted)
            saved = await self._store.cases.save_all(connection, spared)
            await self._enforcer.notices.add_answers(connection, saved)
        return remarks.timeout_stays_confirmed(saved)


async def _reverse_grounds(
    grounds: Grounds, cases: dict[tuple[int, int], Case], effects: Sequence[Effect], *, recorded: bool
) -> None:
    """A decision from before release 0.3 was not `recorded`. All of its cases' grounds are then its own."""
    standing = await grounds.of_cases(cases)
    if recorded:
        added = {
            (each.case_key, each.sha256, _GROUND_ADDED[each.kind]) for each in effects if each.kind in _GROUND_ADDED
        }
        standing = [ground for ground in standing if (ground.case_key, ground.sha256, ground.decision) in added]
    await grounds.withdraw(standing)

    withdrawn = [effect for effect in effects if effect.kind is EffectKind.BLOCK_WITHDRAWN]
    await grounds.add([withdrawn_block(effect, cases[effect.case_key]) for effect in withdrawn])
    grounds.readmit_imports(str(effect.sha256) for effect in effects if effect.kind is EffectKind.IMPORT_DROPPED)
    await grounds.settle()
