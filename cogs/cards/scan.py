"""The answers to `/scan enable`, `disable`, `status` and `history`."""

from collections.abc import Sequence

import discord
from discord import ui

from bot.domain import Server
from bot.i18n import ENGLISH, Language, Listed, Sentences, message, plural
from bot.moderation.cases.storage_alerts import STALLED
from bot.moderation.facade import Status
from bot.moderation.intake.history import Progress
from bot.moderation.review.track_record import TrackRecord
from bot.safety.judge import Judge
from cogs.cards.card import AMBER, GREEN, GREY, Card, Part, explanation, interim, notice, panel
from cogs.cards.rules import rules_summary
from cogs.cards.settings import MAX_PROBLEMS_LENGTH, labelled, needs_attention, role_mention, settings
from cogs.cards.text import cut, joined, length, plain
from cogs.cards.track_record import track_record_parts

# Discord allows a message 4,000 characters. The rest is for the headings and last lines of the lists that are cut.
MAX_STATUS_LENGTH = 3700
MAX_EXEMPTIONS_LISTED = 30
MAX_CLASSIFIER_TROUBLE_LENGTH = 200

SCANNING_IS_ON = message("Scanning is on")
SCANNING_IS_OFF = message("Scanning is off")
_UNREADABLE = message(
    "The bot cannot read its database, so uploads are not scanned and no figures can be shown. Tell the bot's host."
)


def enabled_card(server: Server, judge: Judge, problems: Sequence[str], language: Language = ENGLISH) -> Card:
    """The settings as they now are, and what stands in their way."""
    scope = language.say("New uploads outside age-restricted channels are checked from now on.")
    next_step = language.say("Run `/scan test` to see that everything works here.")
    return Card(
        panel(
            f"### {language.render(SCANNING_IS_ON)}\n{scope}",
            settings(server, language),
            leaving_the_host(server, judge, language),
            needs_attention(problems, language),
            f"-# {next_step}",
            colour=AMBER if problems else GREEN,
        )
    )


def disabled_card(language: Language, *, announcement_failed: bool) -> Card:
    """The answer to the moderator who turned scanning off."""
    lines = [language.say("Scanning is off. Settings, cases and the blocklist are kept for the next `/scan enable`.")]
    if announcement_failed:
        lines.append(language.say("The bot could not announce this in the log channel. Tell the other moderators."))
    return notice("\n".join(lines), GREY)


def disabled_announcement(moderator: discord.abc.User, language: Language) -> Card:
    """Tells the log channel why no more cards will come."""
    sentence = language.say(
        "{moderator} turned scanning off. No uploads are checked until someone runs `/scan enable`.",
        moderator=f"{moderator.mention} ({plain(moderator.name)})",
    )
    return notice(sentence, AMBER)


def status_card(
    status: Status,
    judge: Judge,
    quota: int | None,
    problems: Sequence[str],
    record: TrackRecord | None = None,
    language: Language = ENGLISH,
) -> Card:
    """Settings, problems and figures. With a `record`, it must be sent with that record's `chart_files`."""
    server = status.server
    all_problems = _failures(status)
    if server.is_scanning:
        all_problems += problems

    figures: list[Part | str] = [_health(status, judge, quota, language), _last_30_days(status, language)]
    if record and (server.is_scanning or record.overall.total):
        figures += track_record_parts(record, server, language)
    return _status_card(server, all_problems, figures, language)


def status_without_storage_card(server: Server, judge: Judge, problems: Sequence[str], language: Language) -> Card:
    """The part of the status that is known without the database."""
    all_problems: list[str] = [_UNREADABLE]
    if server.is_scanning:
        all_problems += problems
    return _status_card(server, all_problems, ["\n".join(_classifier_lines(judge, language))], language)


def exemptions(server: Server, language: Language = ENGLISH) -> str:
    """A line that lists the exempt channels and roles."""
    mentions = [f"<#{channel_id}>" for channel_id in sorted(server.exempt_channels)]
    mentions += [role_mention(server.guild_id, role_id) for role_id in sorted(server.exempt_roles)]
    if not mentions:
        return language.say("**Exempt:** nothing")
    return language.say("**Exempt:** {targets}", targets=Listed(mentions, MAX_EXEMPTIONS_LISTED))


def leaving_the_host(server: Server, judge: Judge, language: Language = ENGLISH) -> str:
    """Says which services are sent a copy of scanned pictures, if any."""
    transfers = []
    if judge.sends_pictures_to:
        service = judge.sends_pictures_to
        transfers.append(message("A small copy of each scanned picture goes to {service}.", service=service))
    if server.lookup:
        transfers.append(
            message(
                "A small copy of a picture with an uncertain score goes to Fluffle, "
                "and its fingerprint may go to Danbooru."
            )
        )
    if not transfers:
        return language.say("Scanned pictures never leave the bot's host.")
    return language.render(Sentences(message("Pictures leave the bot's host."), *transfers))


def history_card(
    channel_id: int,
    progress: Progress,
    *,
    done: bool,
    stopped_by: str | None = None,
    updates_end: bool = False,
    language: Language = ENGLISH,
) -> Card:
    """How far `/scan history` has come, or how it ended."""
    channel = f"<#{channel_id}>"
    if stopped_by:
        heading = language.say("Stopped checking {channel}", channel=channel)
    elif done:
        heading = language.say("Checked {channel}", channel=channel)
    else:
        heading = language.say("Checking {channel}", channel=channel)

    lines = [f"### {heading}"]
    if stopped_by:
        lines.append(explanation(stopped_by, language))
    lines.append(language.say_plural("{count} message read", "{count} messages read", count=progress.messages))
    lines.append(_scan_counts(progress.scanned, progress.flagged, progress.not_scanned, language))
    if progress.skipped:
        skipped = language.say_plural(
            "{count} picture skipped: scanned before, or exempt",
            "{count} pictures skipped: scanned before, or exempt",
            count=progress.skipped,
        )
        lines.append(skipped)
    if updates_end:
        lines.append(language.say("Discord stops updating this message after 15 minutes. The check goes on."))
    footnote = language.say("Nothing is deleted. What is found goes to the log channel.")
    lines.append(f"-# {footnote}")

    if not done:
        return interim("\n".join(lines))
    return notice("\n".join(lines), AMBER if stopped_by else GREEN)


def _status_card(server: Server, problems: Sequence[str], figures: Sequence[Part | str], language: Language) -> Card:
    """The problems, and then the rules, get the room that the rest of the card leaves."""
    if server.is_scanning:
        heading = f"### {language.render(SCANNING_IS_ON)}"
        colour = GREEN
    else:
        advice = language.say("Turn it on with `/scan enable`.")
        heading = f"### {language.render(SCANNING_IS_OFF)}\n{advice}"
        colour = GREY
    chosen = exemptions(server, language)
    if server.log_channel_id:
        chosen = f"{settings(server, language)}\n{chosen}"

    texts = [part for part in (heading, chosen, *figures) if isinstance(part, str)]
    room = MAX_STATUS_LENGTH - sum(map(length, texts))
    attention = needs_attention(problems, language, min(room, MAX_PROBLEMS_LENGTH))
    rules = rules_summary(server, language, room - length(attention or ""))
    return Card(
        panel(heading, attention, chosen, rules, ui.Separator(), *figures, colour=AMBER if problems else colour)
    )


def _failures(status: Status) -> list[str]:
    """What keeps the bot from working at all, the gravest first."""
    failures = []
    if status.storage_trouble:
        failures.append(status.storage_trouble)
    if status.stalled:
        failures.append(STALLED)
    if status.server.log_channel_id and status.log_trouble:
        kept = None
        if status.undelivered:
            kept = plural(
                "{count} case is kept, and will be posted once that is fixed.",
                "{count} cases are kept, and will be posted once that is fixed.",
                count=status.undelivered,
            )
        failures.append(Sentences(status.log_trouble, kept))
    return failures


def _health(status: Status, judge: Judge, quota: int | None, language: Language) -> str:
    lines = _classifier_lines(judge, language)
    if quota is not None:
        lines.append(
            language.say_plural("**Quota:** {count} check left", "**Quota:** {count} checks left", count=quota)
        )
    backlog = language.say_plural(
        "**Backlog:** {count} message waiting to be scanned",
        "**Backlog:** {count} messages waiting to be scanned",
        count=status.tally.backlog,
    )
    blocklist = language.say_plural(
        "**Blocklist:** {count} picture", "**Blocklist:** {count} pictures", count=status.blocks
    )
    return "\n".join([*lines, backlog, blocklist])


def _classifier_lines(judge: Judge, language: Language) -> list[str]:
    lines = []
    for classifier in judge.classifiers:
        if classifier.trouble:
            state = cut(explanation(classifier.trouble, language), MAX_CLASSIFIER_TROUBLE_LENGTH)
        else:
            state = language.say_in_context("a classifier", "ready")
        lines.append(labelled(classifier.name, state, language))
    return lines


def _last_30_days(status: Status, language: Language) -> str:
    heading = language.say("Last 30 days")
    scans = _scan_counts(status.tally.scanned, status.tally.flagged, status.tally.not_scanned, language)
    # Translators: These count cases.
    decisions = language.say(
        "{confirmed} confirmed · {safe} marked safe", confirmed=status.confirmed, safe=status.marked_safe
    )
    return joined([f"**{heading}**", scans, decisions], "\n")


def _scan_counts(scanned: int, flagged: int, not_scanned: int, language: Language) -> str:
    # Translators: These count pictures.
    return language.say(
        "{scanned} scanned · {flagged} flagged · {not_scanned} not scanned",
        scanned=scanned,
        flagged=flagged,
        not_scanned=not_scanned,
    )
