"""The rules, as pure functions."""

import dataclasses
from collections.abc import Collection, Sequence

from bot.clients.matches import Match, Rating
from bot.domain import Action, Case, Finding, Reason, Sensitivity, Server, Spam, Step
from bot.moderation.upload import Upload
from bot.safety.verdict import Level, Verdict
from bot.storage.retention import UPLOAD_RETENTION_SECONDS

DEFAULT_TIMEOUT_SECONDS = 600
UNCERTAIN_FROM = 0.3
MAX_CATCH_UP_SECONDS = 24 * 3600
CATCH_UP_OVERLAP_SECONDS = 180  # a dead connection can look alive for about two heartbeats
LINK_PREVIEW_WAIT_SECONDS = 600  # Discord adds a link's preview in an update that is no edit
BURST_WINDOW_SECONDS = 60
MIN_BURST_CHANNELS = 3
CASES_BEFORE_A_FLOOD = 3
REASONS = {Level.SAFE: Reason.SAFE, Level.FLAGGED: Reason.FLAGGED, Level.CERTAIN: Reason.CERTAIN}


def exempt_place(server: Server, places: Sequence[int]) -> bool:
    return not server.exempt_channels.isdisjoint(places)


def exempt(server: Server, upload: Upload) -> bool:
    return exempt_place(server, upload.places) or not server.exempt_roles.isdisjoint(upload.roles or ())


def watched(server: Server, upload: Upload, now: float) -> bool:
    """Whether it was posted or edited while scanning applied to it, and still does."""
    if server.enabled_at is None or exempt(server, upload):
        return False
    concerned = {server.guild_id, *upload.places, *(upload.roles or ())}
    resumed = [at for target, at in server.resumed if target in concerned]
    return upload.changed_at >= max(server.enabled_at, now - UPLOAD_RETENTION_SECONDS, *resumed)


def with_resumed(server: Server, targets: Collection[int], now: float) -> Server:
    """Scanning applies to these from `now`. Nothing reaches further back than catching up does."""
    earlier = [
        (target, at) for target, at in server.resumed if target not in targets and at > now - MAX_CATCH_UP_SECONDS
    ]
    return dataclasses.replace(server, resumed=(*earlier, *((target, now) for target in targets)))


def is_burst(posts: Collection[tuple[float, int]]) -> bool:
    """Whether the times and channels at which a person posted one picture make a burst."""
    minutes = ({channel for at, channel in posts if 0 <= at - start <= BURST_WINDOW_SECONDS} for start, _ in posts)
    return any(len(channels) >= MIN_BURST_CHANNELS for channels in minutes)


def missed_since(server: Server, watched_until: float, now: float) -> float:
    """From when to look for messages that were posted while the bot was away."""
    return max(server.enabled_at or now, watched_until - CATCH_UP_OVERLAP_SECONDS, now - MAX_CATCH_UP_SECONDS)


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
    replaced = set(map(_subject, kept))
    case = dataclasses.replace(case, findings=tuple(f for f in case.findings if _subject(f) not in replaced) + kept)
    if any(reason.is_objection for reason in reasons) and not case.message_gone:
        case = dataclasses.replace(case, decision=None, decided_by=None)  # no decision covers a later picture
    if action is None or not any(_removes(reason, action) for reason in reasons):
        return case
    return to_be_removed(to_be_timed_out(case, now) if action is Action.timeout else case)


def to_be_timed_out(case: Case, now: float) -> Case:
    if case.timeout is not None or case.posted_as is not None:
        return case
    return dataclasses.replace(case, timeout=Step.PENDING, timeout_until=now + DEFAULT_TIMEOUT_SECONDS)


def with_causes_that_hold(case: Case, server: Server, blocked: Collection[str], safe: Collection[str]) -> Case:
    """Call off what a case owes, if a setting, an unblock or a safe mark has since taken its cause away."""
    standing = {
        finding.reason
        for finding in case.findings
        if finding.sha256 not in safe and (finding.reason is not Reason.BLOCKED or finding.entry in (None, *blocked))
    }
    scanned = server.enabled_at is not None and not exempt_place(server, [case.ref.channel_id])
    for_pictures = scanned and any(_removes(reason, server.action) for reason in standing)
    for_burst = scanned and Reason.BURST in standing and server.spam is Spam.timeout
    if case.removal is Step.PENDING and not (case.confirmed or for_pictures or for_burst):
        case = dataclasses.replace(case, removal=None)
    if case.timeout is Step.PENDING and not (for_burst or (for_pictures and server.action is Action.timeout)):
        case = dataclasses.replace(case, timeout=None, timeout_until=None)
    return case


def to_be_removed(case: Case) -> Case:
    return case if case.message_gone else dataclasses.replace(case, removal=Step.PENDING)


def _removes(reason: Reason, action: Action) -> bool:
    return reason is Reason.BLOCKED or (reason is Reason.CERTAIN and action is not Action.report)


def _subject(finding: Finding) -> tuple[str, bool]:
    """A picture has one finding on what it shows, and may have another on how it was posted."""
    return finding.key, finding.reason is Reason.BURST


def _sites(matches: Sequence[Match], rating: Rating) -> str:
    return " and ".join(dict.fromkeys(match.site for match in matches if match.rating is rating))
