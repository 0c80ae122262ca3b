"""A case, and the findings that it is about."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple, Self

from bot.domain.blocks import Block
from bot.domain.decisions import CardKey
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
    SLOW_BURST = "slow burst"  # the bot never acts on one by itself
    TRAP = "trap"  # posted in the trap channel, or a copy of a picture that was
    RECENT = "recent"  # removed along with an incident, without being looked at

    @property
    def is_objection(self) -> bool:
        """Whether moderators are asked about such a picture."""
        return self not in (Reason.SAFE, Reason.NOT_SCANNED)

    @property
    def is_spam(self) -> bool:
        """Whether it is about how the picture was posted, and not about what it shows."""
        return self in (Reason.BURST, Reason.SLOW_BURST, Reason.TRAP)


@dataclass(frozen=True, slots=True)
class Finding:
    """What became of one picture of an upload."""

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
    spared: bool = False  # a moderator left it out of the decision on the case's other pictures
    edited_out: bool = False  # its author has since taken it out of the upload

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
    """How moderators settled a case."""

    REMOVED = "removed"
    BLOCKED = "blocked"
    SAFE = "safe"  # the picture is harmless
    DISMISSED = "dismissed"  # nothing needed doing
    FORGIVEN = "forgiven"  # the person is not to blame


class Answer(StrEnum):
    """What an author can be told after the notice of a removal."""

    MAY_REPOST = "may repost"  # the removal was a mistake, and that file now passes
    MISTAKE = "mistake"  # the same, but the file may be removed again
    FORGIVEN = "forgiven"
    TURNED_DOWN = "turned down"
    TIMEOUT_LIFTED = "timeout lifted"
    TAKEN_BACK = "taken back"  # the good news that they last had no longer holds


class Told(NamedTuple):
    """What a case's author has last heard since the notice of its removal."""

    answer: Answer | None = None  # about the removal
    timeout_lifted: bool = False


@dataclass(frozen=True, slots=True)
class Appeal:
    """An author's objection to a removal."""

    made_at: float
    reason: str | None  # None once erased
    announced: bool = False


@dataclass(frozen=True, slots=True)
class Author:
    """What was known of an upload's author when it was posted. It is erased with their ID."""

    name: str | None = None
    joined_at: float | None = None
    roles: tuple[int, ...] | None = None


class RuleTarget(NamedTuple):
    """The channel, category or role that a rule is for."""

    id: int
    is_role: bool


@dataclass(frozen=True, slots=True)
class Place:
    """Where an upload was posted, and the rules that made a difference there."""

    lineage: tuple[int, ...]  # the channel, then its parent and its category
    age_restricted: bool = False
    rules: tuple[RuleTarget, ...] = ()


@dataclass(frozen=True, slots=True)
class Case:
    """Some pictures of one upload that need a decision. Pictures that are added later get a case of their own."""

    ref: MessageRef
    author_id: int | None  # None once erased, and for a webhook's upload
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
    number: int = 0  # among its upload's cases
    posted_at: float | None = None  # None for a case that a person opened, which is never part of a flood
    posted_as: str | None = None  # the name on a webhook's upload
    incident_id: int | None = None
    timed_out_id: int | None = None  # an erased author, for as long as their timeout lasts
    reports: int = 0
    appeal: Appeal | None = None
    appeal_answered: bool = False
    # The next four come from other tables, and only `Cases.in_full` fills them in.
    reporters: tuple[int, ...] = ()
    entries: tuple[Block, ...] = ()  # those that it matched and that are still listed
    lapsed: frozenset[str] = frozenset()  # the pictures for which its block or safe mark does not stand
    notice: Step | None = None

    author: Author = Author()
    place: Place | None = None  # None for a case from before release 0.3
    decision_id: int | None = None  # the latest decision that changed it and was not undone
    thread_removal: Step | None = None  # of the forum post that the upload opened
    picture_count: int = 1  # in its upload, with or without an objection
    # Only `Cases.in_full` fills these two in.
    report_reasons: tuple[tuple[int, str], ...] = ()  # each with its reporter
    blocked: frozenset[str] = frozenset()  # its pictures that are among the server's own entries now

    @property
    def key(self) -> tuple[int, int]:
        """What tells it from every other case."""
        return self.ref.message_id, self.number

    @property
    def card_key(self) -> CardKey:
        """The card that shows it."""
        if self.incident_id:
            return CardKey(self.ref.guild_id, self.incident_id)
        return CardKey(self.ref.guild_id, self.ref.message_id, self.number)

    @property
    def lineage(self) -> tuple[int, ...]:
        """Its channel, then that channel's parent and category if they are known."""
        return self.place.lineage if self.place else (self.ref.channel_id,)

    @property
    def timeout_target(self) -> int | None:
        return self.author_id or self.timed_out_id

    @property
    def confirmed(self) -> bool:
        """Whether it counts against its author."""
        return self.decision in (Decision.REMOVED, Decision.BLOCKED)

    @property
    def excused(self) -> bool:
        """Whether it was decided in its author's favour."""
        return self.decision in (Decision.SAFE, Decision.DISMISSED, Decision.FORGIVEN)

    @property
    def is_swept_up(self) -> bool:
        """Whether it exists only because a moderator removed its author's recent uploads along with an incident."""
        return any(finding.reason is Reason.RECENT for finding in self.findings)

    @property
    def objections(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.reason.is_objection]

    @property
    def at_issue(self) -> list[Finding]:
        """The objections that its decision is about."""
        return [finding for finding in self.objections if not finding.spared]

    @property
    def has_pending_actions(self) -> bool:
        return Step.PENDING in (self.removal, self.timeout, self.thread_removal)

    @property
    def timeout_unlifted(self) -> bool:
        return self.timeout in (Step.DONE, Step.STUCK)

    @property
    def message_gone(self) -> bool:
        return self.removal in (Step.DONE, Step.NEEDLESS)

    @property
    def edited_out(self) -> bool:
        """Whether its upload is still up, but without any of the pictures that the case is about."""
        if self.message_gone or not self.at_issue:
            return False
        return all(finding.edited_out for finding in self.at_issue)

    def timeout_runs(self, now: float) -> bool:
        """Whether its author is still timed out for it."""
        return self.timeout_unlifted and (self.timeout_until or 0) > now


@dataclass(frozen=True, slots=True)
class Incident:
    """The cases that share one card: a burst, a flood, or a case by itself, which is an incident of one.

    Its ID is that of the message that began it.
    """

    id: int
    guild_id: int
    cases: tuple[Case, ...]
    card: MessageRef | None = None
    posting_since: float | None = None
    shown: tuple[str, ...] | None = None  # the files that its card shows. None if no card of this release has said
    selected: frozenset[str] = frozenset()  # the pictures that the next decision is limited to, by `blocked_as`
    earlier_confirmed: int = 0  # its author's earlier cases, for a case by itself

    @classmethod
    def of_one(cls, case: Case, earlier_confirmed: int = 0) -> Self:
        """A case that has a card of its own."""
        ref = case.ref
        return cls(
            ref.message_id, ref.guild_id, (case,), case.card, case.posting_since, earlier_confirmed=earlier_confirmed
        )

    @property
    def key(self) -> CardKey:
        return self.cases[0].card_key

    @property
    def last_decision_id(self) -> int | None:
        """The latest decision that changed any of its cases, and that has not been undone."""
        return max((case.decision_id for case in self.cases if case.decision_id), default=None)

    @property
    def is_single(self) -> bool:
        """Whether it is a case by itself."""
        return self.cases[0].incident_id is None

    @property
    def is_burst(self) -> bool:
        return any(finding.reason.is_spam for case in self.cases for finding in case.findings)
