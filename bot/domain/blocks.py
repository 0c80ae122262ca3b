"""A blocklist's entries."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Block:
    sha256: str
    added_by: int | None
    added_at: float
    import_id: int | None = None  # set for an entry from another server's list, which deletes nothing


def entry_name(sha256: str) -> str:
    """What moderators know a blocklist entry by."""
    return sha256[:8]
