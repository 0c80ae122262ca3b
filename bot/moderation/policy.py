"""The rules, as pure functions."""

import dataclasses
from collections.abc import Sequence

from bot.clients.matches import Match, Rating
from bot.domain import Action, Case, Finding, Reason, Sensitivity, Server, Step
from bot.moderation.ports import Upload
from bot.safety.verdict import Level, Verdict
from bot.storage.retention import UPLOADS_KEPT

TIMEOUT = 600
UNCERTAIN_FROM = 0.3
CATCH_UP = 24 * 3600
CATCH_UP_OVERLAP = 180  # a dead connection can look alive for about two heartbeats
REASONS = {Level.SAFE: Reason.SAFE, Level.FLAGGED: Reason.FLAGGED, Level.CERTAIN: Reason.CERTAIN}


def exempt_place(server: Server, places: Sequence[int]) -> bool:
    return not server.exempt_channels.isdisjoint(places)


def exempt(server: Server, upload: Upload) -> bool:
    return exempt_place(server, upload.places) or not server.exempt_roles.isdisjoint(upload.roles or ())


def watched(server: Server, upload: Upload, now: float) -> bool:
    """Discord also calls a pin an edit. That must not bring up a message from before scanning, or its record."""
    if server.enabled_at is None or exempt(server, upload):
        return False
    return upload.changed_at >= max(server.enabled_at, now - UPLOADS_KEPT)


def missed_since(server: Server, watched_until: float, now: float) -> float:
    """From when to look for messages that were posted while the bot was away."""
    return max(server.enabled_at or now, watched_until - CATCH_UP_OVERLAP, now - CATCH_UP)


def uncertain(verdict: Verdict, sensitivity: Sensitivity) -> bool:
    """Whether a second opinion is worth sending the picture out for."""
    if verdict.local is None or verdict.local.value < UNCERTAIN_FROM:
        return False
    return Level.CERTAIN not in (verdict.local.level(sensitivity), verdict.score.level(sensitivity))


def with_second_opinion(finding: Finding, exact: Sequence[Match]) -> Finding:
    if adult := _sites(exact, Rating.ADULT):
        return dataclasses.replace(
            finding, reason=Reason.RATED_ADULT, note=f"An exact match is rated adult on {adult}."
        )
    if safe := _sites(exact, Rating.SAFE):
        return dataclasses.replace(finding, note=f"An exact match is rated safe on {safe}.")
    return finding


def with_findings(case: Case, new: Sequence[Finding], action: Action | None, now: float) -> Case:
    """What to do about a message. With no `action` it is only reported, even if it is on the blocklist."""
    reasons = {finding.reason for finding in new}
    kept = tuple(finding for finding in new if finding.reason is not Reason.SAFE)
    keys = {finding.key for finding in kept}
    case = dataclasses.replace(case, findings=tuple(f for f in case.findings if f.key not in keys) + kept)
    if any(reason.objects for reason in reasons) and not case.message_gone:
        case = dataclasses.replace(case, decision=None, decided_by=None)  # no decision covers a later picture
    acts = Reason.BLOCKED in reasons or (Reason.CERTAIN in reasons and action is not Action.report)
    if action is None or not acts:
        return case
    if action is Action.timeout and case.timeout is None:
        case = dataclasses.replace(case, timeout=Step.OWED, timeout_until=now + TIMEOUT)
    return to_be_removed(case)


def to_be_removed(case: Case) -> Case:
    return case if case.message_gone else dataclasses.replace(case, removal=Step.OWED)


def _sites(matches: Sequence[Match], rating: Rating) -> str:
    return " and ".join(dict.fromkeys(match.site for match in matches if match.rating is rating))
