"""The values that the repositories take and give. Enum values are stored, so they never change."""

from dataclasses import dataclass
from enum import StrEnum


@dataclass(frozen=True, slots=True)
class MessageRef:
    guild_id: int
    channel_id: int
    message_id: int

    @property
    def link(self) -> str:
        return f"https://discord.com/channels/{self.guild_id}/{self.channel_id}/{self.message_id}"


class Action(StrEnum):
    report = "report"
    delete = "delete"
    timeout = "timeout"


class Sensitivity(StrEnum):
    relaxed = "relaxed"
    normal = "normal"
    strict = "strict"


class Preview(StrEnum):
    blurred = "blurred"
    clear = "clear"
    none = "none"


@dataclass(frozen=True, slots=True)
class Server:
    guild_id: int
    log_channel_id: int | None = None
    enabled_at: float | None = None
    action: Action = Action.report
    sensitivity: Sensitivity = Sensitivity.normal
    preview: Preview = Preview.blurred
    lookup: bool = False
    outage_told: bool = False
    exempt_channels: frozenset[int] = frozenset()
    exempt_roles: frozenset[int] = frozenset()


class Reason(StrEnum):
    """How a picture ended."""

    SAFE = "safe"
    FLAGGED = "flagged"
    CERTAIN = "certain"
    BLOCKED = "blocked"
    RATED_ADULT = "rated adult"
    REPORTED = "reported"  # by a moderator, from the message's menu
    NOT_SCANNED = "not scanned"

    @property
    def objects(self) -> bool:
        return self not in (Reason.SAFE, Reason.NOT_SCANNED)


@dataclass(frozen=True, slots=True)
class Finding:
    """What became of one picture of a message."""

    key: str
    position: int
    reason: Reason
    sha256: str | None = None
    fingerprint: str = ""  # in hex; empty for a flat picture
    score: float | None = None
    classifier: str | None = None
    note: str | None = None


class Step(StrEnum):
    """How far a removal or a timeout has come."""

    OWED = "owed"
    DONE = "done"
    NEEDLESS = "needless"  # the message or the member was gone, or the member already timed out
    FORBIDDEN = "forbidden"
    IMMUNE = "immune"
    FAILED = "failed"
    LIFTED = "lifted"
    STUCK = "stuck"  # a timeout that could not be lifted


class Decision(StrEnum):
    REMOVED = "removed"
    BLOCKED = "blocked"
    SAFE = "safe"


@dataclass(frozen=True, slots=True)
class Case:
    ref: MessageRef
    author_id: int | None  # None once erased
    opened_at: float
    findings: tuple[Finding, ...]
    removal: Step | None = None
    timeout: Step | None = None
    timeout_until: float | None = None
    decision: Decision | None = None
    decided_by: int | None = None
    card: MessageRef | None = None
    posting_since: float | None = None
    revision: int = 0

    @property
    def objections(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.reason.objects]

    @property
    def owes(self) -> bool:
        return Step.OWED in (self.removal, self.timeout)

    @property
    def timeout_unlifted(self) -> bool:
        return self.timeout in (Step.DONE, Step.STUCK)

    @property
    def message_gone(self) -> bool:
        return self.removal in (Step.DONE, Step.NEEDLESS)


@dataclass(frozen=True, slots=True)
class Gap:
    ref: MessageRef
    reason: str
    noticed_at: float


@dataclass(frozen=True, slots=True)
class Block:
    sha256: str
    added_by: int | None
    added_at: float


def entry_name(sha256: str) -> str:
    """What moderators know a blocklist entry by."""
    return sha256[:8]


@dataclass(frozen=True, slots=True)
class Ticket:
    """A message's place in the scan queue."""

    ref: MessageRef
    revision: int
    attempts: int
    seen: frozenset[str]


@dataclass(frozen=True, slots=True)
class Tally:
    scanned: int
    flagged: int
    not_scanned: int
    backlog: int
