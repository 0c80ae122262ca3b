"""An exported blocklist, the outcome of an import, and the controls that undo one."""

import io
from collections.abc import Collection, Sequence
from datetime import UTC, datetime

import discord
from discord import ui

from bot.moderation.review.sharing import Exported, Imported
from bot.storage.imports import Import
from bot.wording import counted
from cogs.cards.card import GREEN, GREY, Card, Part, button, panel, row
from cogs.cards.text import joined

EXPORT = r"blocklist:export"
UNDO_IMPORT = r"blocklist:undo:(?P<import>\d+)"
PICK_IMPORT = r"blocklist:imports"
MOST_OPTIONS = 25


def export_card(exported: Exported) -> tuple[Card, list[discord.File]]:
    what = "each part" if exported.parts > 1 else "this file"
    lines = [
        f"### Blocklist export{_numbering(exported.part, exported.parts)}",
        f"{counted(exported.entries, 'picture')} that this server blocked.",
        f"Another server can add {what} with `/scan import`.",
        "-# It holds fingerprints only: no pictures, and nothing about who posted or blocked them.",
    ]
    card = Card(panel("\n".join(lines), ui.File(f"attachment://{exported.name}")))
    return card, [discord.File(io.BytesIO(exported.data), exported.name)]


def import_card(imported: Imported, *, scanning: bool) -> Card:
    added = imported.added
    heading = f"Imported {counted(added.new, 'picture')}" if added.new else "Nothing new to import"
    lines = [
        f"### {heading}{_numbering(imported.part, imported.parts)}",
        f"Skipped {added.listed_before:,} already on the blocklist." if added.listed_before else None,
        f"Skipped {added.marked_safe:,} that this server marked safe." if added.marked_safe else None,
        "Import the other parts too, if you have not yet." if imported.parts > 1 else None,
    ]
    if not added.new:
        return Card(panel(joined(lines, "\n"), colour=GREY))
    return Card(
        panel(
            joined(lines, "\n"),
            "A copy of an imported picture is reported in the log channel, not deleted. "
            "Press **Remove and block** there, and later copies are deleted.",
            None if scanning else "Scanning is off, so nothing is checked until you run `/scan enable`.",
            row(button("Undo import", f"blocklist:undo:{imported.id}")),
            "-# You can also undo it later, in `/scan blocklist`.",
            colour=GREEN,
        )
    )


def undone(removed: int) -> str:
    if not removed:
        return "Nothing of that import is left on the blocklist."
    return f"Import undone: {counted(removed, 'picture')} taken off the blocklist. What you blocked yourselves stays."


def import_picker(imports: Sequence[Import], in_view: Collection[int | None]) -> Part | None:
    """A menu cannot hold every import, so those with an entry `in_view` come first."""
    options = [
        discord.SelectOption(
            label=counted(each.entries, "picture"),
            description=f"Imported {datetime.fromtimestamp(each.added_at, UTC):%Y-%m-%d %H:%M} UTC",
            value=str(each.id),
        )
        for each in sorted(imports, key=lambda each: each.id not in in_view)[:MOST_OPTIONS]
    ]
    return ui.Select[Card](custom_id=PICK_IMPORT, placeholder="Undo an import…", options=options) if options else None


def _numbering(part: int, parts: int) -> str:
    return f" (part {part} of {parts})" if parts > 1 else ""
