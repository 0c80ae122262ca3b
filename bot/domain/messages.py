"""A message, and how far its scan has come."""

from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True, slots=True)
class MessageRef:
    """Where a message is."""

    guild_id: int
    channel_id: int
    message_id: int

    @property
    def link(self) -> str:
        """The address that opens it in Discord."""
        return f"https://discord.com/channels/{self.guild_id}/{self.channel_id}/{self.message_id}"


@dataclass(frozen=True, slots=True)
class Ticket:
    """An upload's place in the scan queue."""

    ref: MessageRef
    revision: int  # goes up with each edit
    attempts: int  # scans that were begun since one last ended
    seen: frozenset[str]  # the keys of the pictures that are dealt with
    retries: int = 0  # scans that ended with a download to try again


class GapStatus(StrEnum):
    """What has become of an upload that was not scanned."""

    FINAL = "final"
    RETRYING = "retrying"
    CLOSED = "closed"  # it has since been scanned or deleted


@dataclass(frozen=True, slots=True)
class Gap:
    """An upload with a picture that was not scanned, which moderators are told of."""

    ref: MessageRef
    reason: str
    noticed_at: float
    status: GapStatus = GapStatus.FINAL


@dataclass(frozen=True, slots=True)
class Tally:
    """How many of a server's pictures ended each way, and how many uploads still wait."""

    scanned: int
    flagged: int
    not_scanned: int
    backlog: int
