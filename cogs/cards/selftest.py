"""The report of `/scan test`. It is meant to be pasted in public."""

import io
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import discord
from discord import ui

from bot.i18n import Language
from cogs.cards.card import GREEN, GREY, INTERIM_TAG, RED, Card, panel
from cogs.cards.text import cut, joined, length, plain

REPORT_FILE = "purrview-test.txt"
MAX_STEPS_LENGTH = 3300  # of Discord's 4,000 characters. The file has all that is cut
MAX_CAUSE_LENGTH = 300


class Result(Enum):
    """How far a step is. The value is its mark in the report."""

    WAITING = "⏳"
    PASSED = "✅"
    WARNING = "⚠️"
    FAILED = "❌"
    SKIPPED = "⏭️"


@dataclass
class Step:
    """One line of the report. Its texts are messages, and a warning or a failure has a cause and a cure."""

    title: str
    result: Result = Result.WAITING
    cause: str = ""
    cure: str = ""


def progress_card(steps: Sequence[Step], language: Language) -> Card:
    """The steps so far, while some are still under way."""
    waiting = ui.TextDisplay[Card](language.say("Testing. This can take a minute."), id=INTERIM_TAG)
    return Card(panel(_steps_text(steps, language), waiting, colour=GREY))


def report_card(steps: Sequence[Step], versions: str, language: Language, *, with_file: bool) -> Card:
    """The finished report. `with_file` shows `report_file` under it."""
    failures = sum(step.result is Result.FAILED for step in steps)
    if failures:
        heading = language.say_plural("{count} step failed", "{count} steps failed", count=failures)
    else:
        heading = language.say("Every step passed")
    sharing = language.say("You can paste this report into a public bug report. It has no IDs, names or secrets.")
    return Card(
        panel(
            f"### {heading}",
            _steps_text(steps, language),
            f"-# {plain(versions, 300)}\n-# {sharing}",
            ui.File(f"attachment://{REPORT_FILE}") if with_file else None,
            colour=RED if failures else GREEN,
        )
    )


def report_file(steps: Sequence[Step], versions: str) -> discord.File:
    """The report as plain English text, which is what a bug report needs."""
    lines = [versions]
    for step in steps:
        lines.append(joined([f"{step.result.name}: {step.title}.", step.cause, step.cure], " "))
    text = "\n".join(lines) + "\n"
    return discord.File(io.BytesIO(text.encode(errors="replace")), REPORT_FILE)


def _steps_text(steps: Sequence[Step], language: Language) -> str:
    titles = [f"{step.result.value} {language.render(step.title)}" for step in steps]
    causes = sum(bool(step.cause) for step in steps)
    # Every step keeps its line, and the causes share the room that is left.
    room_per_cause = (MAX_STEPS_LENGTH - length("\n".join(titles))) // max(1, causes)
    lines = []
    for step, title in zip(steps, titles, strict=True):
        lines.append(title)
        if step.cause:
            cause = plain(language.render(step.cause), MAX_CAUSE_LENGTH)
            lines.append(cut(f"> {cause} {language.render(step.cure)}", room_per_cause - 1))
    return "\n".join(lines)
