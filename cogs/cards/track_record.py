"""The part of `/scan status` that tells how often moderators agreed with the bot."""

import io
import math

import discord
from discord import ui

from bot.domain import Action, Sensitivity, Server
from bot.moderation.review.track_record import CONFIDENCE, SAFE_FROM, Advice, Agreement, TrackRecord
from bot.wording import counted
from cogs.cards.card import Part
from cogs.cards.chart import describe_chart, draw_chart
from cogs.cards.text import joined

CHART = "track-record.png"


def chart_files(record: TrackRecord) -> list[discord.File]:
    """This draws, so call it in a thread."""
    if not record.bands:
        return []
    return [discord.File(io.BytesIO(draw_chart(record.bands)), CHART, description=describe_chart(record.bands))]


def track_record_parts(record: TrackRecord, server: Server) -> list[Part | str]:
    """They show the file from `chart_files`."""
    heading, overall = "**Track record, last 90 days**", record.overall
    if not overall.total:
        return [f"{heading}\nToo few decisions to tell whether `delete` is safe. Each flag that you decide counts."]
    chart = discord.MediaGalleryItem(f"attachment://{CHART}", description=describe_chart(record.bands))
    return [
        f"{heading}\nModerators agreed with {overall.confirmed:,} of {counted(overall.total, 'flag')}.",
        ui.MediaGallery(chart),
        _advice(record.deletable, server),
    ]


def _advice(deletable: Agreement, server: Server) -> str:
    here = f"at {server.sensitivity} sensitivity"
    if not deletable.total:
        return f"**Too few decisions to tell** whether `delete` is safe {here}. No flag was over the delete threshold."
    conclusion = {
        Advice.TOO_FEW: f"**Too few decisions to tell** whether `delete` is safe {here}.",
        Advice.SAFE: f"**`delete` looks safe** {here}.",
        Advice.UNSAFE: f"**`delete` is not safe** {here}.",
    }[deletable.advice]
    evidence = (
        f"Of the {counted(deletable.total, 'flag')} over the delete threshold, you confirmed {deletable.confirmed:,}."
    )
    low, high = deletable.interval
    return (
        f"{joined([conclusion, evidence, _next_step(deletable.advice, server)], ' ')}\n"
        f"-# Expect {math.floor(100 * low)}% to {math.ceil(100 * high)}% of its deletions to be right "
        f"({CONFIDENCE:.0%} confidence). Safe means at least {SAFE_FROM:.0%}."
    )


def _next_step(advice: Advice, server: Server) -> str | None:
    reporting = server.action is Action.report
    if advice is Advice.SAFE:
        return "To turn it on, use `/scan enable action:delete`." if reporting else None
    if advice is Advice.TOO_FEW:
        return "Keep deciding cards." if reporting else "Confirm the right deletions too, so that they count."
    step = "Stay on `report`" if reporting else "Go back to `action:report`"
    return f"{step}." if server.sensitivity is Sensitivity.relaxed else f"{step}, or lower the sensitivity."
