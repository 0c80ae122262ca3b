"""The last check before the bot acts: an action that had to wait may have lost its cause."""

from collections.abc import Sequence

from bot.domain import Case
from bot.moderation import policy
from bot.storage.store import Store


async def with_causes_that_hold(store: Store, cases: Sequence[Case]) -> list[Case]:
    """These cases of one server, without the pending actions that today's settings and marks no longer call for."""
    if not cases:
        return []
    guild_id = cases[0].ref.guild_id
    findings = [finding for case in cases for finding in case.findings]

    blocked = set()
    matched = {finding.entry for finding in findings if finding.entry}
    if matched:
        entries = await store.marks.entries(guild_id, matched)
        blocked = {entry.sha256 for entry in entries if not entry.import_id}

    marks = await store.marks.safe_among(guild_id, {finding.sha256 for finding in findings if finding.sha256})
    safe_anywhere = {sha256 for sha256, age_restricted in marks.items() if not age_restricted}

    server = store.servers.get(guild_id)
    checked = []
    for case in cases:
        safe = marks.keys() if case.place and case.place.age_restricted else safe_anywhere
        checked.append(policy.with_causes_that_hold(case, server, blocked, safe))
    return checked
