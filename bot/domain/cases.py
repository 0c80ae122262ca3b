"""A case, and the findings that it is about."""

from dataclasses import dataclass
from enum import StrEnum

from bot.domain.blocks import Block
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
    RESEMBLES = "resembles blocked"  # a likely copy that could not be confirmed
    IMPORTED = "imported"  # a copy of an entry from another server's list
    BURST = "burst"
    MEMBER_REPORT = "member report"

    @property
    def is_objection(self) -> bool:
        return self not in (Reason.SAFE, Reason.NOT_SCANNED)


@dataclass(frozen=True, slots=True)
class Finding:
    """What became of one picture of a message."""

    key: str
    position: int
    reason: Reason
    sha256: str | None = None
    fingerprint: str = ""  # in hex. Only cases from release 0.1 have one: signatures are kept apart
    score: float | None = None
    classifier: str | None = None
    note: str | None = None
    entry: str | None = None  # the blocklist entry that it matched, by SHA-256
    copy_of: str | None = None  # an earlier picture of its incident, by SHA-256

    @property
    def blocked_as(self) -> str | None:
        """The entry that blocking it makes. An incident's copies of one picture share theirs."""
        return self.copy_of or self.sha256


class Step(StrEnum):
    """How far a removal, a timeout or a notice has come."""

    PENDING = "owed"
    DONE = "done"
    NEEDLESS = "needless"  # the message or the member was gone, or the member already timed out
    FORBIDDEN = "forbidden"
    IMMUNE = "immune"
    FAILED = "failed"
    LIFTED = "lifted"
    STUCK = "stuck"  # a timeout that could not be lifted
    NEEDS_2FA = "needs 2fa"
    LOCKED = "locked"  # the message is in an archived thread that the bot cannot reopen
    OWED = "owed"  # the released name of PENDING


class Decision(StrEnum):
    REMOVED = "removed"
    BLOCKED = "blocked"
    SAFE = "safe"


@dataclass(frozen=True, slots=True)
class Appeal:
    made_at: float
    reason: str | None  # None once erased
    announced: bool = False


@dataclass(frozen=True, slots=True)
class Case:
    """Some pictures of one message that need a decision. Pictures that are added later get a case of their own."""

    ref: MessageRef
    author_id: int | None  # None once erased, and for a webhook's post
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
    number: int = 0  # among its message's cases
    posted_at: float | None = None  # None for a case that a person opened, which is never part of a flood
    posted_as: str | None = None  # the name on a webhook's post
    incident_id: int | None = None
    timed_out_id: int | None = None  # an erased author, for as long as their timeout lasts
    reports: int = 0
    appeal: Appeal | None = None
    appeal_answered: bool = False
    # These come from other tables, and only `Cases.in_full` fills them in.
    reporters: tuple[int, ...] = ()
    entries: tuple[Block, ...] = ()  # those that it matched and that are still listed
    lapsed: frozenset[str] = frozenset()  # the pictures for which its block or safe mark does not stand
    notice: Step | None = None

    @property
    def timeout_target(self) -> int | None:
        return self.author_id or self.timed_out_id

    @property
    def confirmed(self) -> bool:
        return self.decision in (Decision.REMOVED, Decision.BLOCKED)

    @property
    def objections(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.reason.is_objection]

    @property
    def has_pending_actions(self) -> bool:
        return Step.PENDING in (self.removal, self.timeout)

    @property
    def timeout_unlifted(self) -> bool:
        return self.timeout in (Step.DONE, Step.STUCK)

    @property
    def message_gone(self) -> bool:
        return self.removal in (Step.DONE, Step.NEEDLESS)


@dataclass(frozen=True, slots=True)
class Incident:
    """A burst or a flood: many cases that share one card. Its ID is that of the message that began it."""

    id: int
    guild_id: int
    cases: tuple[Case, ...]
    card: MessageRef | None = None
    posting_since: float | None = None

    @property
    def is_burst(self) -> bool:
        return any(finding.reason is Reason.BURST for case in self.cases for finding in case.findings)
