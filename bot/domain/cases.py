"""A case, and the findings that it is about."""

from dataclasses import dataclass
from enum import StrEnum

from bot.domain.messages import MessageRef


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
