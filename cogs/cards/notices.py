"""What an author is told. It never holds the picture, a score, or who decided or reported."""

from collections.abc import Sequence

import discord
from discord import ButtonStyle, ui

from bot.domain import Case, Decision, Reason, Step
from bot.moderation import lifecycle
from bot.moderation.review.appeals import LONGEST_REASON
from cogs.cards.card import AMBER, GREEN, GREY, Card, Form, Part, button, notice, panel, row
from cogs.cards.evidence import as_file, quoted
from cogs.cards.text import cut, joined, length, moment, plain

APPEAL = r"appeal:(?P<guild>\d+):(?P<message>\d+):(?P<number>\d+)"
_TEXT, _LONGEST_QUOTE = "your-text.txt", 2500
# The first that applies is given.
_WHY = {
    Reason.BLOCKED: "It matches a picture that the moderators have blocked.",
    Reason.BURST: "The same picture was posted in several channels within a minute, which looks like spam.",
    Reason.CERTAIN: "An automatic check took the picture for adult or graphic content. It can be wrong.",
}


def removal_notice(case: Case, server_name: str, texts: Sequence[str]) -> tuple[Card, list[discord.File]]:
    quote = "\n\n".join(map(quoted, texts))
    files = [as_file("\n\n".join(texts).encode(errors="replace"), _TEXT)] if length(quote) > _LONGEST_QUOTE else []
    timed_out = case.timeout is Step.DONE and case.timeout_until
    stolen = any(finding.reason is Reason.BURST for finding in case.findings)
    lines = [
        f"### Your post was removed\nIn **{plain(server_name)}**, <#{case.ref.channel_id}>",
        _why(case),
        "Other posts of yours from that time may have been removed with it." if case.incident_id else None,
        f"You are timed out there until {moment(timed_out, 't')}." if timed_out else None,
        "If you did not post it, change your Discord password now." if stolen else None,
    ]
    card = Card(
        panel(
            joined(lines, "\n"),
            f"**Your text**\n{cut(quote, 200) if files else quote}" if quote else None,
            ui.File(f"attachment://{_TEXT}") if files else None,
            "-# If this was a mistake, tell the moderators why.",
            row(_appeal_button(case)),
            colour=AMBER,
        )
    )
    return card, files


def answer_notice(case: Case, server_name: str) -> Card:
    post = f"your post in **{plain(server_name)}**, <#{case.ref.channel_id}>"
    if case.decision is not Decision.SAFE:
        return notice(f"### Your appeal was turned down\nThe moderators looked at {post}. The removal stands.", GREY)
    lifted = " Your timeout was lifted." if case.timeout is Step.LIFTED else ""
    again = f"The bot cannot restore it, but you can post the same file again.{lifted}"
    return notice(f"### Your appeal was upheld\nThe moderators agree that {post} was fine. {again}", GREEN)


def removals_card(cases: Sequence[Case]) -> Card:
    if not cases:
        return notice("The bot has no record of removing a post of yours in this server.", GREY)
    return Card(panel("### Your removed posts", *map(_removal, cases)))


def appeal_form(custom_id: str) -> Form:
    hint = "The moderators see this with your name. You can appeal once."
    return Form("Appeal", custom_id, "Why was the removal wrong?", longest=LONGEST_REASON, hint=hint)


def _removal(case: Case) -> Part | str:
    text = f"<#{case.ref.channel_id}> · {moment(case.posted_at or case.opened_at, 'f')}\n-# {_why(case)}"
    if case.decision is Decision.SAFE:
        return f"{text}\n**Marked safe.** You can post that file again."
    if case.appeal:
        answer = "is waiting for an answer" if lifecycle.appeal_waits(case) else "was turned down"
        return f"{text}\n**Your appeal {answer}.**"
    return ui.Section(text, accessory=_appeal_button(case))


def _why(case: Case) -> str:
    reasons = {finding.reason for finding in case.findings} - ({Reason.CERTAIN} if case.confirmed else set())
    return next((why for reason, why in _WHY.items() if reason in reasons), "A moderator found it against the rules.")


def _appeal_button(case: Case) -> Part:
    return button("Appeal", f"appeal:{case.ref.guild_id}:{case.ref.message_id}:{case.number}", ButtonStyle.primary)
