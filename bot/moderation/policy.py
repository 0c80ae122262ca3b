"""What is done about an upload, as pure functions. Which settings hold for it is in `rules`."""

import dataclasses
from collections.abc import Collection, Sequence

from bot.clients.matches import Match, Rating
from bot.domain import Action, Author, Case, Finding, Place, Reason, RuleTarget, Sensitivity, Server, Spam, Step
from bot.domain.servers import DEFAULT_TIMEOUT_SECONDS
from bot.i18n import Listed
from bot.i18n.codes import Coded
from bot.moderation.rules import Rules, rules_for
from bot.moderation.upload import Upload
from bot.safety.verdict import Level, Verdict
from bot.storage.retention import UPLOAD_RETENTION_SECONDS

MIN_UNCERTAIN_SCORE = 0.3
MAX_TIMEOUT_SECONDS = 28 * 24 * 3600 - 60  # a minute short of Discord's limit, in case the clocks differ
MAX_CATCH_UP_SECONDS = 24 * 3600
CATCH_UP_OVERLAP_SECONDS = 180  # a dead connection can look alive for about two heartbeats
LINK_PREVIEW_WAIT_SECONDS = 600  # Discord adds a link's preview in an update that is no edit
BURST_WINDOW_SECONDS = 60
MIN_BURST_CHANNELS = 3
CASES_BEFORE_A_FLOOD = 3
REASONS = {Level.SAFE: Reason.SAFE, Level.FLAGGED: Reason.FLAGGED, Level.CERTAIN: Reason.CERTAIN}

_RATED_ADULT = Coded("rated adult", "An exact match is rated adult on {sites}.")
_RATED_SAFE = Coded("rated safe", "An exact match is rated safe on {sites}.")


def exempt_place(server: Server, places: Sequence[int]) -> bool:
    """Whether nothing is scanned in a channel, given with its parent and its category."""
    return rules_for(server, places, None).exempt


def exempt(server: Server, upload: Upload) -> bool:
    """Whether an upload's place or author is exempt."""
    return rules_for(server, upload.places, upload.roles).exempt


def watched(server: Server, upload: Upload, now: float) -> bool:
    """Whether it was posted or edited while scanning applied to it, and scanning still does."""
    if server.enabled_at is None or exempt(server, upload):
        return False
    concerned = {server.guild_id, *upload.places, *(upload.roles or ())}
    resumed_at = [moment for target, moment in server.resumed if target in concerned]
    return upload.changed_at >= max(server.enabled_at, now - UPLOAD_RETENTION_SECONDS, *resumed_at)


def missed_since(server: Server, watched_until: float, now: float) -> float:
    """From when to look for uploads that were posted while the bot was away."""
    return max(server.enabled_at or now, watched_until - CATCH_UP_OVERLAP_SECONDS, now - MAX_CATCH_UP_SECONDS)


def uncertain(verdict: Verdict, sensitivity: Sensitivity) -> bool:
    """Whether a second opinion is worth sending the picture out for."""
    if verdict.local is None or verdict.local.value < MIN_UNCERTAIN_SCORE:
        return False
    return Level.CERTAIN not in (verdict.local.level(sensitivity), verdict.score.level(sensitivity))


def with_second_opinion(finding: Finding, exact: Sequence[Match]) -> Finding:
    """An art site's adult rating flags a picture. Its safe rating is only passed on."""
    rated_adult = _sites(exact, Rating.ADULT)
    if rated_adult:
        return dataclasses.replace(finding, reason=Reason.RATED_ADULT, note=_RATED_ADULT(sites=rated_adult))
    rated_safe = _sites(exact, Rating.SAFE)
    if rated_safe:
        return dataclasses.replace(finding, note=_RATED_SAFE(sites=rated_safe))
    return finding


def with_circumstances(case: Case, upload: Upload, server: Server) -> Case:
    """Note on a new case who posted its upload and where, for its card and for checking its cause again."""
    rules = rules_for(server, upload.places, upload.roles)
    targets = tuple(RuleTarget(rule.target_id, rule.is_role) for rule in rules.applied)
    return dataclasses.replace(
        case,
        picture_count=len(upload.media),
        author=Author(upload.author_name, upload.author_joined_at, upload.roles),
        place=Place(upload.places, upload.age_restricted, targets),
    )


def with_findings(
    case: Case,
    new: Sequence[Finding],
    action: Action | None,
    now: float,
    timeout_seconds: int = DEFAULT_TIMEOUT_SECONDS,
) -> Case:
    """Add findings to a case, with what they call for. With no `action` it is only reported, even if it is blocked."""
    added = tuple(finding for finding in new if finding.reason is not Reason.SAFE)
    replaced = {_subject(finding) for finding in added}
    kept = tuple(finding for finding in case.findings if _subject(finding) not in replaced)
    case = dataclasses.replace(case, findings=kept + added)

    if any(finding.reason.is_objection for finding in new) and not case.message_gone:
        # No decision covers a later picture.
        case = dataclasses.replace(case, decision=None, decided_by=None, decision_id=None)
    if action is None or not any(_removes(finding.reason, action) for finding in new):
        return case
    if action is Action.timeout:
        case = to_be_timed_out(case, now, timeout_seconds)
    return to_be_removed(case)


def to_be_timed_out(case: Case, now: float, seconds: int = DEFAULT_TIMEOUT_SECONDS) -> Case:
    """A case gives one timeout at most, and a webhook cannot be given any."""
    if case.timeout is not None or case.posted_as is not None:
        return case
    return dataclasses.replace(case, timeout=Step.PENDING, timeout_until=now + min(seconds, MAX_TIMEOUT_SECONDS))


def to_be_removed(case: Case) -> Case:
    """Have a case's upload removed, unless it is gone."""
    if case.message_gone:
        return case
    return dataclasses.replace(case, removal=Step.PENDING)


def opens_thread(case: Case) -> bool:
    """Whether its upload is the opening message of a forum post. Only those have their channel's ID."""
    return case.ref.message_id == case.ref.channel_id


def with_causes_that_hold(case: Case, server: Server, blocked: Collection[str], safe: Collection[str]) -> Case:
    """Call off a case's pending actions if a setting, an edit, an unblock or a safe mark has taken their cause away."""
    rules = rules_for(server, case.lineage, case.author.roles)
    reasons = set()
    if server.enabled_at is not None and not rules.exempt:
        reasons = {finding.reason for finding in case.at_issue if _still_holds(finding, rules, blocked, safe)}

    for_picture = any(_removes(reason, rules.action) for reason in reasons)
    for_spam = rules.spam is Spam.timeout and not reasons.isdisjoint([Reason.BURST, Reason.TRAP])
    may_remove = case.confirmed or for_picture or for_spam
    may_time_out = for_spam or (for_picture and rules.action is Action.timeout)

    if case.removal is Step.PENDING and not may_remove:
        case = dataclasses.replace(case, removal=None)
    if case.thread_removal is Step.PENDING and not may_remove:
        case = dataclasses.replace(case, thread_removal=None)
    if case.timeout is Step.PENDING and not may_time_out:
        case = dataclasses.replace(case, timeout=None, timeout_until=None)
    return case


def _still_holds(finding: Finding, rules: Rules, blocked: Collection[str], safe: Collection[str]) -> bool:
    if finding.edited_out or finding.sha256 in safe:
        return False
    if finding.reason is Reason.BLOCKED:
        return finding.entry is None or finding.entry in blocked  # release 0.1 did not note the entry
    if finding.reason is Reason.CERTAIN:
        return rules.sensitivity is not None
    return True


def _removes(reason: Reason, action: Action) -> bool:
    if reason is Reason.CERTAIN:
        return action is not Action.report
    return reason is Reason.BLOCKED


def _subject(finding: Finding) -> tuple[str, bool]:
    """A picture has one finding on what it shows, and may have another on how it was posted."""
    return finding.key, finding.reason.is_spam


def _sites(matches: Sequence[Match], rating: Rating) -> Listed:
    return Listed(dict.fromkeys(match.site for match in matches if match.rating is rating))
