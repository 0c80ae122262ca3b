"""The answer to `/scan blocklist`."""

import math
from collections.abc import Sequence

import discord
from discord import ui

from bot.domain import Block, entry_name
from bot.storage.imports import Import
from bot.wording import counted
from cogs.cards.card import GREY, Card, button, notice, pager, panel, row
from cogs.cards.sharing import EXPORT, import_picker
from cogs.cards.text import joined, moment

BLOCKLIST = r"blocklist:(?P<verb>page|remove):(?P<page>\d+)"
BLOCKS_A_PAGE = 10


def blocklist_card(
    blocks: Sequence[Block], total: int, page: int, remark: str | None = None, imports: Sequence[Import] = ()
) -> Card:
    if not blocks:
        empty = (
            "The blocklist is empty. To add a picture, hold or right-click its message, then **Apps**, then "
            "**Block this image**. `/scan import` adds another server's list."
        )
        return notice(joined([remark, empty], "\n"), GREY)
    options = [discord.SelectOption(label=entry_name(block.sha256), value=block.sha256) for block in blocks]
    select = ui.Select[Card](
        custom_id=f"blocklist:remove:{page}", placeholder="Unblock…", options=options, max_values=len(options)
    )
    imported = sum(each.entries for each in imports)
    lines = [
        f"### {counted(total, 'blocked picture')}",
        remark,
        f"{imported:,} imported: their copies are reported, not deleted." if imported else None,
    ]
    return Card(
        panel(
            joined(lines, "\n"),
            "\n".join(map(_entry, blocks)),
            "-# Only fingerprints are kept, not pictures. Search the log channel for an entry's code to find its card.",
            row(select),
            row(import_picker(imports, {block.import_id for block in blocks})),
            row(
                *pager("blocklist:page:", page, math.ceil(total / BLOCKS_A_PAGE)),
                button("Export", EXPORT) if total > imported else None,
            ),
        )
    )


def _entry(block: Block) -> str:
    who = joined(["imported" if block.import_id else None, f"by <@{block.added_by}>" if block.added_by else None], " ")
    return joined([f"`{entry_name(block.sha256)}`", moment(block.added_at, "d"), who])
