"""The answers to `/scan`."""

import math
from collections.abc import Sequence

import discord
from discord import ui

from bot.domain import Action, Block, Server, entry_name
from bot.errors import counted
from bot.moderation.facade import Status
from bot.moderation.intake.history import Progress
from bot.safety.judge import Judge
from cogs.cards.card import AMBER, GREEN, GREY, Card, interim, notice, pager, panel, row
from cogs.cards.text import joined, listed, moment, plain

BLOCKLIST = r"blocklist:(?P<verb>page|remove):(?P<page>\d+)"
BLOCKS_A_PAGE = 10
_ACTIONS = {
    Action.report: "report only",
    Action.delete: "delete when the score is high",
    Action.timeout: "delete and time out for 10 minutes when the score is high",
}


def enabled_card(server: Server, judge: Judge, problems: Sequence[str]) -> Card:
    return Card(
        panel(
            "### Scanning is on\nNew uploads outside age-restricted channels are checked from now on.",
            _settings(server),
            leaving_the_host(server, judge),
            _problems(problems),
            colour=AMBER if problems else GREEN,
        )
    )


def status_card(status: Status, judge: Judge, quota: int | None, problems: Sequence[str]) -> Card:
    server, tally = status.server, status.tally
    if server.log_channel_id and status.log_trouble:
        kept = f"{counted(status.undelivered, 'case is', 'cases are')} kept, and will be posted once that is mended."
        problems = [f"{status.log_trouble} {kept}", *problems]
    health = [f"**{c.name}:** {plain(c.trouble, 200) if c.trouble else 'ready'}" for c in judge.classifiers]
    health += [f"**Quota:** {counted(quota, 'check')} left"] if quota is not None else []
    health += [
        f"**Backlog:** {counted(tally.backlog, 'message')}",
        f"**Blocklist:** {counted(status.blocks, 'picture')}",
    ]
    counts = (
        f"**Last 30 days**\n{tally.scanned:,} scanned · {tally.flagged:,} flagged · {tally.not_scanned:,} not scanned\n"
        f"{status.confirmed:,} confirmed · {status.marked_safe:,} marked safe"
    )
    on = server.enabled_at is not None
    return Card(
        panel(
            "### Scanning is on" if on else "### Scanning is off\nTurn it on with `/scan enable`.",
            _problems(problems) if on else None,
            joined([_settings(server) if server.log_channel_id else None, exemptions(server)], "\n"),
            ui.Separator(),
            "\n".join(health),
            counts,
            colour=GREY if not on else AMBER if problems else GREEN,
        )
    )


def exemptions(server: Server) -> str:
    mentions = [f"<#{c}>" for c in sorted(server.exempt_channels)] + [f"<@&{r}>" for r in sorted(server.exempt_roles)]
    return f"**Exempt:** {listed(mentions, most=30) or 'nothing'}"


def leaving_the_host(server: Server, judge: Judge) -> str:
    trips = [
        judge.sends_pictures_to and f"a small copy of each scanned picture goes to {judge.sends_pictures_to}",
        "a small copy of a picture with an uncertain score goes to Fluffle" if server.lookup else None,
    ]
    if not any(trips):
        return "Scanned pictures never leave the bot's host."
    return f"Pictures leave the bot's host: {joined(trips, ', and ')}."


def blocklist_card(blocks: Sequence[Block], total: int, page: int, remark: str | None = None) -> Card:
    if not blocks:
        return notice(joined([remark, "The blocklist is empty. Add to it with **Block this image**."], "\n"), GREY)
    lines = [
        joined([f"`{entry_name(b.sha256)}`", moment(b.added_at, "d"), f"<@{b.added_by}>" if b.added_by else None])
        for b in blocks
    ]
    options = [discord.SelectOption(label=entry_name(block.sha256), value=block.sha256) for block in blocks]
    select = ui.Select[Card](
        custom_id=f"blocklist:remove:{page}", placeholder="Unblock…", options=options, max_values=len(options)
    )
    return Card(
        panel(
            joined([f"### {counted(total, 'blocked picture')}", remark], "\n"),
            "\n".join(lines),
            "-# Only fingerprints are kept, not pictures. Search the log channel for an entry to find its card.",
            row(select),
            row(*pager("blocklist:page:", page, math.ceil(total / BLOCKS_A_PAGE))),
        )
    )


def history_card(channel_id: int, progress: Progress, *, done: bool, stopped_by: str | None = None) -> Card:
    state = "Stopped checking" if stopped_by else "Checked" if done else "Checking"
    lines = [
        f"### {state} <#{channel_id}>",
        stopped_by and plain(stopped_by, 300),
        f"{counted(progress.messages, 'message')} read",
        f"{progress.scanned:,} scanned · {progress.flagged:,} flagged · {progress.not_scanned:,} not scanned",
        f"{counted(progress.skipped, 'picture')} skipped: scanned before, or exempt" if progress.skipped else None,
        "-# Nothing is deleted. What is found goes to the log channel.",
    ]
    text = joined(lines, "\n")
    return notice(text, AMBER if stopped_by else GREEN) if done else interim(text)


def _settings(server: Server) -> str:
    return (
        f"**Log channel:** <#{server.log_channel_id}>\n"
        f"**Action:** {_ACTIONS[server.action]}\n"
        f"**Sensitivity:** {server.sensitivity}\n"
        f"**Preview:** {server.preview}\n"
        f"**Lookup:** {'on' if server.lookup else 'off'}"
    )


def _problems(problems: Sequence[str]) -> str | None:
    return "\n".join(["**Needs attention**", *(f"- {problem}" for problem in problems)]) if problems else None
