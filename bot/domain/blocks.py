"""What a server's moderators have decided about pictures: blocklist entries and safe marks."""

from dataclasses import dataclass

from bot.domain.messages import MessageRef


@dataclass(frozen=True, slots=True)
class Block:
    """An entry of a server's blocklist."""

    sha256: str
    added_by: int | None
    added_at: float
    import_id: int | None = None  # set for an entry from another server's list, which deletes nothing


@dataclass(frozen=True, slots=True)
class SafeMark:
    """A file that moderators found harmless, and so one that passes whatever a classifier says."""

    sha256: str
    marked_by: int | None
    marked_at: float | None  # release 0.1 did not keep it
    age_restricted: bool  # it was marked in an age-restricted channel, and holds only in such channels
    card: MessageRef | None


def entry_name(sha256: str) -> str:
    """What moderators know a blocklist entry or a safe mark by."""
    return sha256[:8]
