"""An exported blocklist, the outcome of an import, and the controls that undo one."""

import io
from collections.abc import Collection, Sequence
from datetime import UTC, datetime

import discord
from discord import ui

from bot.i18n import Language
from bot.moderation.review.sharing import Exported, Imported
from bot.storage.imports import Import
from cogs.cards.card import GREEN, GREY, Card, Part, button, panel, row

EXPORT = r"blocklist:export"
UNDO_IMPORT = r"blocklist:undo:(?P<import>\d+)"
PICK_IMPORT = r"blocklist:imports"
MAX_MENU_OPTIONS = 25  # Discord's limit


def export_card(exported: Exported, language: Language) -> tuple[Card, list[discord.File]]:
    """One file of an export, and the card that it is sent with."""
    if exported.parts > 1:
        advice = language.say("Another server can add each part with `/scan import`.")
    else:
        advice = language.say("Another server can add this file with `/scan import`.")
    contents = language.say_plural(
        "{count} picture that this server blocked.",
        "{count} pictures that this server blocked.",
        count=exported.entries,
    )
    privacy = language.say("It holds fingerprints only: no pictures, and nothing about who posted or blocked them.")
    heading = _heading(language.say("Blocklist export"), exported.part, exported.parts, language)
    card = Card(panel(f"{heading}\n{contents}\n{advice}\n-# {privacy}", ui.File(f"attachment://{exported.name}")))
    return card, [discord.File(io.BytesIO(exported.data), exported.name)]


def import_card(imported: Imported, language: Language, *, scanning: bool) -> Card:
    """What an import added and skipped, with a button that undoes it."""
    summary = _import_summary(imported, language)
    if not imported.added.new:
        return Card(panel(summary, colour=GREY))

    effect = language.say(
        "A copy of an imported picture is reported in the log channel, not deleted. "
        "Press **Remove and block** there, and later copies are deleted."
    )
    warning = None
    if not scanning:
        warning = language.say("Scanning is off, so nothing is checked until you run `/scan enable`.")
    undo = button(language.say("Undo import"), f"blocklist:undo:{imported.id}")
    footnote = language.say("You can also undo it later, in `/scan blocklist`.")
    return Card(panel(summary, effect, warning, row(undo), f"-# {footnote}", colour=GREEN))


def undone(removed: int, language: Language) -> str:
    """Says what undoing an import did."""
    if not removed:
        return language.say("Nothing of that import is left on the blocklist.")
    return language.say_plural(
        "Import undone: {count} picture taken off the blocklist. What you blocked yourselves stays.",
        "Import undone: {count} pictures taken off the blocklist. What you blocked yourselves stays.",
        count=removed,
    )


def import_picker(imports: Sequence[Import], in_view: Collection[int | None], language: Language) -> Part | None:
    """A menu of imports to undo. It cannot hold every import, so those with an entry `in_view` come first."""
    if not imports:
        return None
    ordered = sorted(imports, key=lambda each: each.id not in in_view)
    options = []
    for each in ordered[:MAX_MENU_OPTIONS]:
        # A menu shows no Markdown, so Discord cannot put this time into the reader's own zone.
        time = datetime.fromtimestamp(each.added_at, UTC).strftime("%Y-%m-%d %H:%M UTC")
        label = language.say_plural("{count} picture", "{count} pictures", count=each.entries)
        description = language.say("Imported {time}", time=time)
        options.append(discord.SelectOption(label=label, description=description, value=str(each.id)))
    return ui.Select[Card](custom_id=PICK_IMPORT, placeholder=language.say("Undo an import…"), options=options)


def _import_summary(imported: Imported, language: Language) -> str:
    added = imported.added
    if added.new:
        title = language.say_plural("Imported {count} picture", "Imported {count} pictures", count=added.new)
    else:
        title = language.say("Nothing new to import")
    lines = [_heading(title, imported.part, imported.parts, language)]
    if added.listed_before:
        listed = language.say_plural(
            "Skipped {count} already on the blocklist.",
            "Skipped {count} already on the blocklist.",
            count=added.listed_before,
        )
        lines.append(listed)
    if added.marked_safe:
        safe = language.say_plural(
            "Skipped {count} that this server marked safe.",
            "Skipped {count} that this server marked safe.",
            count=added.marked_safe,
        )
        lines.append(safe)
    if imported.parts > 1:
        lines.append(language.say("Import the other parts too, if you have not yet."))
    return "\n".join(lines)


def _heading(title: str, part: int, parts: int, language: Language) -> str:
    if parts > 1:
        title = language.say("{title} (part {part} of {parts})", title=title, part=part, parts=parts)
    return f"### {title}"
