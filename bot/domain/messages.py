"""A message, and how far its scan has come."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class MessageRef:
    guild_id: int
    channel_id: int
    message_id: int

    @property
    def link(self) -> str:
        return f"https://discord.com/channels/{self.guild_id}/{self.channel_id}/{self.message_id}"


@dataclass(frozen=True, slots=True)
class Ticket:
    """A message's place in the scan queue."""

    ref: MessageRef
    revision: int
    attempts: int
    seen: frozenset[str]


@dataclass(frozen=True, slots=True)
class Gap:
    ref: MessageRef
    reason: str
    noticed_at: float


@dataclass(frozen=True, slots=True)
class Tally:
    scanned: int
    flagged: int
    not_scanned: int
    backlog: int
