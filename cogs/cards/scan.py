"""The answers to `/scan`."""

from collections.abc import Sequence

from discord import ui

from bot.domain import Server
from bot.moderation.facade import Status
from bot.moderation.intake.history import Progress
from bot.moderation.review.track_record import TrackRecord
from bot.safety.judge import Judge
from bot.wording import counted
from cogs.cards.card import AMBER, GREEN, GREY, Card, interim, notice, panel
from cogs.cards.exemptions import role_mention
from cogs.cards.settings import needs_attention, settings
from cogs.cards.text import joined, listed, plain
from cogs.cards.track_record import track_record_parts

_UNREADABLE = (
    "The bot cannot read its database, so uploads are not scanned and no figures can be shown. Tell the bot's host."
)


def enabled_card(server: Server, judge: Judge, problems: Sequence[str]) -> Card:
    return Card(
        panel(
            "### Scanning is on\nNew uploads outside age-restricted channels are checked from now on.",
            settings(server),
            leaving_the_host(server, judge),
            needs_attention(problems),
            colour=AMBER if problems else GREEN,
        )
    )


def status_card(
    status: Status, judge: Judge, quota: int | None, problems: Sequence[str], record: TrackRecord | None = None
) -> Card:
    """With a `record`, it must be sent with that record's `chart_files`."""
    server, tally = status.server, status.tally
    on = server.enabled_at is not None
    if server.log_channel_id and status.log_trouble:
        kept = f"{counted(status.undelivered, 'case is', 'cases are')} kept, and will be posted once that is fixed."
        problems = [joined([status.log_trouble, kept if status.undelivered else None], " "), *problems]
    problems = [*filter(None, [status.storage_trouble]), *(problems if on else ())]
    health = [
        *_classifiers(judge),
        f"**Quota:** {counted(quota, 'check')} left" if quota is not None else None,
        f"**Backlog:** {counted(tally.backlog, 'message')} waiting to be scanned",
        f"**Blocklist:** {counted(status.blocks, 'picture')}",
    ]
    counts = (
        f"**Last 30 days**\n{tally.scanned:,} scanned · {tally.flagged:,} flagged · {tally.not_scanned:,} not scanned\n"
        f"{status.confirmed:,} confirmed · {status.marked_safe:,} marked safe"
    )
    return Card(
        panel(
            *_overview(server, problems),
            ui.Separator(),
            joined(health, "\n"),
            counts,
            *(track_record_parts(record, server) if record and (on or record.overall.total) else ()),
            colour=AMBER if problems else GREEN if on else GREY,
        )
    )


def status_without_storage_card(server: Server, judge: Judge, problems: Sequence[str]) -> Card:
    """What is known without the database."""
    overview = _overview(server, [_UNREADABLE, *(problems if server.enabled_at is not None else ())])
    return Card(panel(*overview, ui.Separator(), "\n".join(_classifiers(judge)), colour=AMBER))


def exemptions(server: Server) -> str:
    mentions = [f"<#{channel}>" for channel in sorted(server.exempt_channels)]
    mentions += [role_mention(server, role) for role in sorted(server.exempt_roles)]
    return f"**Exempt:** {listed(mentions, most=30) or 'nothing'}"


def leaving_the_host(server: Server, judge: Judge) -> str:
    trips = [
        judge.sends_pictures_to and f"a small copy of each scanned picture goes to {judge.sends_pictures_to}",
        "a small copy of a picture with an uncertain score goes to Fluffle" if server.lookup else None,
    ]
    if not any(trips):
        return "Scanned pictures never leave the bot's host."
    return f"Pictures leave the bot's host: {joined(trips, ', and ')}."


def history_card(
    channel_id: int, progress: Progress, *, done: bool, stopped_by: str | None = None, updates_end: bool = False
) -> Card:
    state = "Stopped checking" if stopped_by else "Checked" if done else "Checking"
    lines = [
        f"### {state} <#{channel_id}>",
        stopped_by and plain(stopped_by, 300),
        f"{counted(progress.messages, 'message')} read",
        f"{progress.scanned:,} scanned · {progress.flagged:,} flagged · {progress.not_scanned:,} not scanned",
        f"{counted(progress.skipped, 'picture')} skipped: scanned before, or exempt" if progress.skipped else None,
        "Discord stops updating this message after 15 minutes. The check goes on." if updates_end else None,
        "-# Nothing is deleted. What is found goes to the log channel.",
    ]
    text = joined(lines, "\n")
    return notice(text, AMBER if stopped_by else GREEN) if done else interim(text)


def _overview(server: Server, problems: Sequence[str]) -> list[str | None]:
    off = "### Scanning is off\nTurn it on with `/scan enable`."
    return [
        off if server.enabled_at is None else "### Scanning is on",
        needs_attention(problems),
        joined([settings(server) if server.log_channel_id else None, exemptions(server)], "\n"),
    ]


def _classifiers(judge: Judge) -> list[str]:
    return [f"**{each.name}:** {plain(each.trouble, 200) if each.trouble else 'ready'}" for each in judge.classifiers]
