"""The part of `/scan status` that tells how often moderators agreed with the bot."""

import io
import math

import discord
from discord import ui

from bot.domain import Action, Sensitivity, Server
from bot.i18n import ENGLISH, Language, Listed, Sentences, message, plural
from bot.moderation.review.track_record import CONFIDENCE, MIN_SAFE_SHARE, Advice, Agreement, Band, TrackRecord
from cogs.cards.card import Part
from cogs.cards.chart import draw_chart
from cogs.cards.text import cut

CHART_FILE_NAME = "track-record.png"
MAX_ALT_TEXT_LENGTH = 1024  # Discord's limit


def chart_files(record: TrackRecord, language: Language) -> list[discord.File]:
    """The chart, if there is anything to show. This draws, so call it in a thread."""
    if not record.bands:
        return []
    chart = io.BytesIO(draw_chart(record.bands))
    return [discord.File(chart, CHART_FILE_NAME, description=alt_text(record, language))]


def track_record_parts(record: TrackRecord, server: Server, language: Language = ENGLISH) -> list[Part | str]:
    """The figures, the chart from `chart_files` with its legend, and advice on letting the bot delete."""
    heading = language.say("Track record, last 90 days")
    overall = record.overall
    if not overall.total:
        too_few = language.say("Too few decisions to tell whether `delete` is safe. Each flag that you decide counts.")
        return [f"**{heading}**\n{too_few}"]

    agreed = language.say_plural(
        "Moderators agreed with {confirmed} of {count} flag.",
        "Moderators agreed with {confirmed} of {count} flags.",
        count=overall.total,
        confirmed=overall.confirmed,
    )
    chart = discord.MediaGalleryItem(f"attachment://{CHART_FILE_NAME}", description=alt_text(record, language))
    return [
        f"**{heading}**\n{agreed}",
        ui.MediaGallery(chart),
        _legend(record, language),
        _advice(record.deletable, server, language),
    ]


def alt_text(record: TrackRecord, language: Language) -> str:
    """The chart's figures in words, for people who cannot see it."""
    lines = [language.say("Bar chart of flags that moderators confirmed, by score. The rest were marked safe.")]
    for classifier, bands in record.bands.items():
        shares = [_share(band, language) for band in bands if band.agreement.total]
        lines.append(f"{language.render(classifier)}: {', '.join(shares)}.")
    return cut(" ".join(lines), MAX_ALT_TEXT_LENGTH)


def _share(band: Band, language: Language) -> str:
    # Translators: So many flags confirmed, of all that were decided between two scores.
    return language.say(
        "{confirmed} of {total} at {low} to {high}",
        confirmed=band.agreement.confirmed,
        total=band.agreement.total,
        low=f"{band.low:.2f}",
        high=f"{band.high:.2f}",
    )


def _legend(record: TrackRecord, language: Language) -> str:
    """The chart's font has few scripts, so its words are here."""
    colours = language.say("🟦 confirmed · 🟨 marked safe · shaded rows would be deleted")
    columns = language.say(
        "Left: scores from {classifiers}. Right: confirmed, of all that were decided.", classifiers=Listed(record.bands)
    )
    return f"-# {colours}\n-# {columns}"


def _advice(deletable: Agreement, server: Server, language: Language) -> str:
    conclusion = _conclusion(deletable.advice, server.sensitivity)
    if not deletable.total:
        return language.render(Sentences(conclusion, message("No flag was over the delete threshold.")))

    evidence = plural(
        "Of the {count} flag over the delete threshold, you confirmed {confirmed}.",
        "Of the {count} flags over the delete threshold, you confirmed {confirmed}.",
        count=deletable.total,
        confirmed=deletable.confirmed,
    )
    advice = language.render(Sentences(conclusion, evidence, _next_step(deletable.advice, server)))
    low, high = deletable.interval
    expectation = language.say(
        "Expect {low} to {high} of its deletions to be right ({confidence} confidence). Safe means at least {safe}.",
        low=f"{math.floor(100 * low)}%",
        high=f"{math.ceil(100 * high)}%",
        confidence=f"{CONFIDENCE:.0%}",
        safe=f"{MIN_SAFE_SHARE:.0%}",
    )
    return f"{advice}\n-# {expectation}"


def _conclusion(advice: Advice, sensitivity: Sensitivity) -> str:
    typed = f"`{sensitivity}`"
    if advice is Advice.SAFE:
        return message("**`delete` looks safe** at {sensitivity} sensitivity.", sensitivity=typed)
    if advice is Advice.UNSAFE:
        return message("**`delete` is not safe** at {sensitivity} sensitivity.", sensitivity=typed)
    return message(
        "**Too few decisions to tell** whether `delete` is safe at {sensitivity} sensitivity.", sensitivity=typed
    )


def _next_step(advice: Advice, server: Server) -> str | None:
    only_reports = server.action is Action.report
    match advice, only_reports:
        case Advice.SAFE, True:
            return message("To turn it on, use `/scan enable action:delete`.")
        case Advice.TOO_FEW, True:
            return message("Keep deciding cards.")
        case Advice.TOO_FEW, False:
            return message("Confirm the right deletions too, so that they count.")
        case Advice.UNSAFE, True:
            return Sentences(message("Stay on `action:report`."), _lower_sensitivity(server))
        case Advice.UNSAFE, False:
            return Sentences(message("Go back to `action:report`."), _lower_sensitivity(server))
    return None


def _lower_sensitivity(server: Server) -> str | None:
    if server.sensitivity is Sensitivity.relaxed:
        return None
    return message("Or lower the sensitivity.")
