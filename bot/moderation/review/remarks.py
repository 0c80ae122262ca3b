"""What a decision could not do, in words for the moderator who made it."""

from collections.abc import Collection, Sequence

from bot import clock
from bot.domain import Case, Finding, Reason, Step, entry_name
from bot.i18n import Listed, Sentences, message, plural
from bot.matching import MAX_ENTRIES
from bot.storage.grounds import Ground
from bot.storage.store import Store

# The end of a sentence of release 0.1. It is kept for programs that were written against that.
FLAT = "too flat to block: a nearly blank picture would match every other blank one"


def too_flat(count: int) -> str:
    """Why some pictures were not blocked."""
    return plural(
        "{count} picture is too flat to block: a nearly blank picture would match every other blank one.",
        "{count} pictures are too flat to block: a nearly blank picture would match every other blank one.",
        count=count,
    )


async def unblockable(store: Store, cases: Sequence[Case], chosen: Sequence[Finding]) -> tuple[set[str], str]:
    """Which of these cases' chosen pictures cannot go on the blocklist, and why not."""
    guild_id = cases[0].ref.guild_id
    wanted = {finding.blocked_as for finding in chosen if finding.blocked_as}
    flat = await store.signatures.too_flat(guild_id, wanted)
    origins = await store.marks.origins(guild_id)
    own_entries = {sha256 for sha256, import_id in origins.items() if not import_id}
    room = max(0, MAX_ENTRIES - len(own_entries))
    without_room = sorted(wanted - flat - own_entries)[room:]
    unread = [finding for case in cases for finding in case.findings if _is_unread(finding)]

    sentences = []
    if flat:
        sentences.append(too_flat(len(flat)))
    if unread:
        sentences.append(
            plural(
                "{count} picture could not be scanned, and so not blocked.",
                "{count} pictures could not be scanned, and so not blocked.",
                count=len(unread),
            )
        )
    if without_room:
        sentences.append(
            plural(
                "The blocklist is full, so {count} picture could not be blocked. Make room with `/scan blocklist`.",
                "The blocklist is full, so {count} pictures could not be blocked. Make room with `/scan blocklist`.",
                count=len(without_room),
            )
        )
    return flat.union(without_room), Sentences(*sentences)


def timeout_stays(cases: Sequence[Case]) -> str | None:
    """For cases that were just decided in their author's favour."""
    if _still_timed_out([case for case in cases if case.excused]):
        return message("The timeout stays, since other cases of that author share it. Forgive lifts it at once.")
    return None


def timeout_stays_confirmed(cases: Sequence[Case]) -> str | None:
    """For cases on which Undo was to lift the bot's own timeout."""
    if _still_timed_out(cases):
        return message("The timeout stays, since a confirmed case of that author shares it. Forgive lifts it at once.")
    return None


async def safe_marks_reach(store: Store, guild_id: int, harmless: Sequence[Finding], marks: Sequence[Ground]) -> str:
    """Where the marks that were just made fall short of the pictures that were found `harmless`."""
    freed = {mark.sha256 for mark in marks}
    pictures = {finding.blocked_as for finding in harmless if finding.sha256}
    unseen = pictures - {finding.blocked_as for finding in harmless if finding.sha256 in freed}

    sentences = []
    if unseen:
        sentences.append(
            plural(
                "{count} picture was not on the card, so it is not marked safe.",
                "{count} pictures were not on the card, so they are not marked safe.",
                count=len(unseen),
            )
        )
    if freed - {mark.sha256 for mark in marks if not mark.age_restricted}:
        sentences.append(message("This was in an age-restricted channel, so the mark holds only in such channels."))
    listed = await _own_entries(store, guild_id, freed)
    if listed:
        sentences.append(
            message(
                "This exact file now passes, but edited copies are still deleted. Unblock {entries} with "
                "`/scan blocklist`.",
                entries=listed,
            )
        )
    return Sentences(*sentences)


async def still_blocked(store: Store, guild_id: int, pictures: Collection[str]) -> str | None:
    """For pictures that were just spared."""
    listed = await _own_entries(store, guild_id, pictures)
    if listed:
        return message("Another card has blocked it too. Unblock {entries} with `/scan blocklist`.", entries=listed)
    return None


async def _own_entries(store: Store, guild_id: int, hashes: Collection[str]) -> Listed:
    entries = await store.marks.entries(guild_id, hashes)
    return Listed(sorted(entry_name(entry.sha256) for entry in entries if not entry.import_id))


def _still_timed_out(cases: Sequence[Case]) -> bool:
    return any(case.timeout is Step.DONE and case.timeout_runs(clock.now()) for case in cases)


def _is_unread(finding: Finding) -> bool:
    if finding.reason is Reason.RECENT:
        return False
    return finding.reason is Reason.NOT_SCANNED or finding.sha256 is None
