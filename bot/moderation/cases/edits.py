"""Keeping cases true when their upload changes under them."""

import dataclasses
from collections.abc import Collection
from contextlib import suppress

from bot.domain import Case, MessageRef
from bot.moderation.cases.enforcement import Enforcer
from bot.storage.database import DatabaseUnavailable
from bot.storage.store import Store


async def note_pictures(store: Store, enforcer: Enforcer, ref: MessageRef, keys: Collection[str]) -> None:
    """An upload now has only these pictures. Its cases say which of theirs are out, or back in."""
    with suppress(DatabaseUnavailable):
        async with enforcer.lock(ref.message_id):
            cases = await store.cases.of_messages(ref.guild_id, [ref.message_id])
            edited = [_with_pictures(case, keys) for case in cases if not case.message_gone]
            changed = [case for case in edited if case not in cases]
            if changed:
                async with store.database.transaction() as connection:
                    await store.cases.save_all(connection, changed)
        if cases:
            enforcer.wake(ref.guild_id)


async def uploads_in(store: Store, guild_id: int, channel_id: int) -> set[int]:
    """The uploads with a case that were still up in a channel, or in one of its threads."""
    return {case.ref.message_id for case in await store.cases.still_up(guild_id) if channel_id in case.lineage[:2]}


def _with_pictures(case: Case, keys: Collection[str]) -> Case:
    findings = [dataclasses.replace(finding, edited_out=finding.key not in keys) for finding in case.findings]
    return dataclasses.replace(case, findings=tuple(findings))
