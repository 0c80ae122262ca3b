"""What a decision could not do, in words for the moderator who made it."""

from collections.abc import Sequence

from bot.domain import Case, Step, entry_name
from bot.matching import MAX_ENTRIES
from bot.storage.store import Store
from bot.wording import counted

FLAT = "too flat to block: a nearly blank picture would match every other blank one"


async def unblockable(store: Store, cases: Sequence[Case]) -> tuple[set[str], str | None]:
    """Which of these cases' pictures cannot go on the blocklist, and why not."""
    guild_id = cases[0].ref.guild_id
    wanted = {finding.blocked_as for case in cases for finding in case.objections if finding.blocked_as}
    flat, listed = await store.signatures.too_flat(guild_id, wanted), await store.marks.origins(guild_id)
    own = {sha256 for sha256, import_id in listed.items() if not import_id}
    no_room = sorted(wanted - flat - own)[max(0, MAX_ENTRIES - len(own)) :]
    unread = sum(not (f.reason.is_objection and f.sha256) for case in cases for f in case.findings)
    remarks = [
        flat and f"{counted(len(flat), 'picture is', 'pictures are')} {FLAT}.",
        unread and f"{counted(unread, 'picture')} could not be scanned, and so not blocked.",
        no_room
        and f"The blocklist is full at {MAX_ENTRIES:,} entries, so {counted(len(no_room), 'picture')} could not be "
        "blocked. Make room with /scan blocklist, then press Undo and block again.",
    ]
    return flat.union(no_room), " ".join(remark for remark in remarks if isinstance(remark, str)) or None


async def still_in_force(store: Store, cases: Sequence[Case], now: float) -> str | None:
    """What marking these cases safe leaves as it was."""
    remarks = []
    if any(case.timeout is Step.DONE and (case.timeout_until or 0) > now for case in cases):
        remarks.append("The timeout stays, since other cases of that author share it. Mark those safe too to lift it.")
    files = {finding.sha256 for case in cases for finding in case.objections if finding.sha256}
    if listed := [entry.sha256 for entry in await store.marks.entries(cases[0].ref.guild_id, files)]:
        remarks.append(
            f"This exact file now passes, but it is also entry {entry_name(listed[0])} of the blocklist, so edited "
            "copies are still deleted. Unblock it with /scan blocklist."
        )
    return " ".join(remarks) or None
