"""Writing a decision down with each of its effects, and reading back what a case was before it."""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sqlalchemy.ext.asyncio import AsyncConnection

from bot.domain import Case, Decision, Effect, EffectKind, Step
from bot.storage.grounds import Ground, Grounds
from bot.storage.store import Store


class Ledger:
    """Makes one decision's changes within a transaction, and notes each as an effect. Hold the server's lock."""

    def __init__(self, store: Store, connection: AsyncConnection, guild_id: int, decision_id: int) -> None:
        self._store = store
        self._connection = connection
        self._guild_id = guild_id
        self._decision_id = decision_id
        self._effects: list[Effect] = []
        self.grounds = Grounds(connection, guild_id)

    async def change_cases(self, changes: Iterable[tuple[Case, Case]], because_of: str | None = None) -> list[Case]:
        """Save cases, each given as it was and as it is to be. `because_of` is the entry that they are copies of."""
        changed = []
        for before, after in changes:
            self._effects.append(
                Effect(EffectKind.CASE_CHANGED, *before.key, because_of, before.decided_by, _snapshot(before))
            )
            if after.timeout is Step.LIFTED and before.timeout_unlifted:
                self._effects.append(Effect(EffectKind.TIMEOUT_LIFTED, *before.key))
            changed.append(dataclasses.replace(after, decision_id=self._decision_id))
        return await self._store.cases.save_all(self._connection, changed)

    async def add_grounds(self, wanted: Sequence[Ground]) -> list[Ground]:
        """Returns those that are new."""
        stamped = [dataclasses.replace(ground, decision_id=self._decision_id) for ground in wanted]
        added = await self.grounds.add(stamped)
        for ground in added:
            kind = EffectKind.BLOCK_ADDED if ground.decision is Decision.BLOCKED else EffectKind.SAFE_MARK_ADDED
            self._effects.append(Effect(kind, *ground.case_key, ground.sha256))
        return added

    async def withdraw_blocks(self, blocks: Sequence[Ground]) -> None:
        await self.grounds.withdraw(blocks)
        for ground in blocks:
            before = {
                "decided_at": ground.decided_at,
                "decision_id": ground.decision_id,
                "precedence": ground.precedence,
            }
            self._effects.append(
                Effect(EffectKind.BLOCK_WITHDRAWN, *ground.case_key, ground.sha256, ground.decided_by, before)
            )

    def note(self, kind: EffectKind, case: Case, hashes: Iterable[str]) -> None:
        """An effect that followed from the others."""
        self._effects += [Effect(kind, *case.key, sha256) for sha256 in sorted(hashes)]

    async def close(self) -> None:
        """Store the effects."""
        await self.grounds.settle()
        await self._store.decisions.add_effects(self._connection, self._guild_id, self._decision_id, self._effects)


def as_before(case: Case, effect: Effect | None) -> Case:
    """The case without a decision that changed it. A removal that has happened stays so.

    There is no `effect` for a decision from before release 0.3, or for a copy that joined a confirmed burst.
    """
    before: Mapping[str, Any] = effect.before if effect else {}
    spared_keys = before.get("spared", ())
    case = dataclasses.replace(
        case,
        decision=_optional(Decision, before.get("decision")),
        decided_by=effect.earlier_moderator_id if effect else None,
        decision_id=before.get("decision_id"),
        appeal_answered=before.get("appeal_answered", False),
        findings=tuple(dataclasses.replace(finding, spared=finding.key in spared_keys) for finding in case.findings),
    )
    if not case.message_gone:
        case = dataclasses.replace(case, removal=_optional(Step, before.get("removal")))
    if case.thread_removal is not Step.DONE:
        case = dataclasses.replace(case, thread_removal=_optional(Step, before.get("thread_removal")))
    if case.timeout is None and before.get("timeout") == Step.PENDING:
        case = dataclasses.replace(case, timeout=Step.PENDING)
    return case


def withdrawn_block(effect: Effect, case: Case) -> Ground:
    """The ground that a `BLOCK_WITHDRAWN` effect took away from a case."""
    fingerprints = [finding.fingerprint for finding in case.findings if finding.blocked_as == effect.sha256]
    return Ground(
        *effect.case_key,
        sha256=str(effect.sha256),
        decision=Decision.BLOCKED,
        decided_by=effect.earlier_moderator_id,
        fingerprint=bytes.fromhex(max(fingerprints, default="")),
        **effect.before,
    )


def _snapshot(case: Case) -> dict[str, Any]:
    return {
        "decision": case.decision,
        "decision_id": case.decision_id,
        "appeal_answered": case.appeal_answered,
        "spared": [finding.key for finding in case.findings if finding.spared],
        "removal": case.removal,
        "thread_removal": case.thread_removal,
        "timeout": case.timeout,
    }


def _optional(kind: type[Any], value: str | None) -> Any:
    return None if value is None else kind(value)
