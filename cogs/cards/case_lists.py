"""The answers to `/scan queue` and `/scan member`."""

import discord
from discord import ui

from bot.domain import Case, Decision, Reason, Step
from bot.i18n import Language, message_in_context
from bot.moderation.lifecycle import appeal_waits
from bot.storage.case_lists import CASES_PER_PAGE, MAX_COUNTED, ListedCase, MemberRecord, Queue
from cogs.cards.card import AMBER, GREEN, GREY, Card, Part, notice, pager, panel, row
from cogs.cards.lists import MAX_OPTION_TEXT_LENGTH, by_whom, card_link, post_link
from cogs.cards.text import cut, joined, moment, plain

QUEUE = r"queue:(?P<verb>page|repost):(?P<page>\d+)"
RECORD_PAGE = r"record:(?P<member>\d+):(?P<page>\d+)"
MAX_NAME_LENGTH = 32

# Translators: Each says why a case was opened, in a list of cases.
_SPAM = message_in_context("case list", "Spam")
_FLAGGED = message_in_context("case list", "Flagged")
_REPORTED = message_in_context("case list", "Reported")
# Of a case's reasons, the one that comes first here is named.
_CAUSES = {
    Reason.TRAP: message_in_context("case list", "Posted in the trap"),
    Reason.BURST: _SPAM,
    Reason.SLOW_BURST: _SPAM,
    Reason.RECENT: _SPAM,
    Reason.BLOCKED: message_in_context("case list", "On the blocklist"),
    Reason.IMPORTED: message_in_context("case list", "On an imported list"),
    Reason.RESEMBLES: message_in_context("case list", "Resembles a blocked picture"),
    Reason.CERTAIN: _FLAGGED,
    Reason.FLAGGED: _FLAGGED,
    Reason.RATED_ADULT: _FLAGGED,
    Reason.MEMBER_REPORT: _REPORTED,
    Reason.REPORTED: _REPORTED,
}
# Translators: Each says how a case ended, in a list of cases.
_OUTCOMES = {
    Decision.REMOVED: message_in_context("case list", "Confirmed"),
    Decision.BLOCKED: message_in_context("case list", "Confirmed and blocked"),
    Decision.SAFE: message_in_context("case list", "Marked safe"),
    Decision.DISMISSED: message_in_context("case list", "Dismissed"),
    Decision.FORGIVEN: message_in_context("case list", "Forgiven"),
    None: message_in_context("case list", "Not decided"),
}


def queue_card(queue: Queue, remark: str | None, language: Language) -> Card:
    """A page of what waits for a moderator, with a menu that posts a deleted card again."""
    page = queue.page
    if not page.items:
        empty = language.say("Nothing is waiting: there are no open appeals and no undecided cases.")
        return notice(joined([remark, empty], "\n"), GREEN)

    heading = language.say("Waiting for a moderator")
    totals = language.say(
        "Appeals: {appeals} · Undecided cases: {undecided}",
        appeals=_at_least(queue.appeals),
        undecided=_at_least(queue.undecided),
    )
    numbered = list(enumerate(page.items, page.number * CASES_PER_PAGE + 1))
    return Card(
        panel(
            joined([f"### {heading}", totals, remark], "\n"),
            *(_queue_entry(position, listed, language) for position, listed in numbered),
            _repost_picker(numbered, page.number, language),
            row(*pager("queue:page:", page.number, page.known_pages, language)),
            colour=AMBER,
        )
    )


def member_record_card(member_id: int, record: MemberRecord, language: Language) -> Card:
    """A page of one person's cases."""
    page = record.page
    member = f"<@{member_id}>"
    if not page.items:
        return notice(language.say("{member} has no cases on record in the last 90 days.", member=member), GREY)

    name = page.items[0].case.author.name
    if name:
        member = f"{member} ({plain(name, MAX_NAME_LENGTH)})"
    heading = language.say("Record of {member}", member=member)
    confirmed = str(record.confirmed)
    if record.total >= MAX_COUNTED:
        confirmed += "+"
    totals = language.say("Cases: {total} · Confirmed: {confirmed}", total=_at_least(record.total), confirmed=confirmed)
    footnote = language.say("The last 90 days in this server. Forgiven cases are left out.")
    return Card(
        panel(
            f"### {heading}\n{totals}",
            *(_record_entry(listed, language) for listed in page.items),
            f"-# {footnote}",
            row(*pager(f"record:{member_id}:", page.number, page.known_pages, language)),
        )
    )


def _queue_entry(position: int, listed: ListedCase, language: Language) -> str:
    case = listed.case
    title = _cause(case)
    waiting_since = case.opened_at
    if case.appeal and appeal_waits(case):
        title = message_in_context("case list", "Appeal")
        waiting_since = case.appeal.made_at
    first_line = joined([f"**{position}. {language.render(title)}**", _author(case)])
    second_line = joined([moment(waiting_since, "R"), _whereabouts(listed, language)])
    return f"{first_line}\n{second_line}"


def _record_entry(listed: ListedCase, language: Language) -> str:
    case = listed.case
    outcome: list[str | None] = [f"**{language.render(_OUTCOMES[case.decision])}**"]
    if case.decision:
        outcome.append(by_whom(case.decided_by, language))
    if case.decision and listed.decided_at:
        outcome.append(moment(listed.decided_at, "d"))
    details = [language.render(_cause(case)), moment(case.opened_at, "d"), _whereabouts(listed, language)]
    lines = [joined(outcome), joined(details)]
    if case.appeal:
        lines.append(_appeal_state(case, moment(case.appeal.made_at, "d"), language))
    return "\n".join(lines)


def _appeal_state(case: Case, date: str, language: Language) -> str:
    if appeal_waits(case):
        return language.say("Appealed on {date}. It waits for an answer.", date=date)
    if case.excused:
        return language.say("Appealed on {date}. It was upheld.", date=date)
    return language.say("Appealed on {date}. It was turned down.", date=date)


def _whereabouts(listed: ListedCase, language: Language) -> str:
    """Links to the card and the post, and what has become of the post."""
    case = listed.case
    card = card_link(case.card, language) or language.say("No card")
    parts = [card, post_link(case.ref, language)]
    if listed.uploads > 1:
        parts.append(language.say_plural("{count} post", "{count} posts", count=listed.uploads))
    if case.removal is Step.DONE:
        parts.append(language.say_in_context("a post, in a list of cases", "removed"))
    return joined(parts)


def _repost_picker(numbered: list[tuple[int, ListedCase]], page: int, language: Language) -> Part | None:
    options = []
    for position, listed in numbered:
        case = listed.case
        name = cut(case.posted_as or case.author.name or "", MAX_NAME_LENGTH)
        label = joined([f"{position}. {language.render(_cause(case))}", name])
        options.append(
            discord.SelectOption(label=cut(label, MAX_OPTION_TEXT_LENGTH), value=f"{case.ref.message_id}:{case.number}")
        )
    placeholder = language.say("Post a deleted card again…")
    return row(ui.Select[Card](custom_id=f"queue:repost:{page}", placeholder=placeholder, options=options))


def _cause(case: Case) -> str:
    reasons = {finding.reason for finding in case.findings}
    return next((words for reason, words in _CAUSES.items() if reason in reasons), _FLAGGED)


def _author(case: Case) -> str:
    """A mention that pings nobody often shows as a bare ID, so the name follows it."""
    mention = f"<@{case.author_id}>" if case.author_id else None
    name = plain(case.posted_as or case.author.name or "", MAX_NAME_LENGTH)
    return joined([mention, name], " ")


def _at_least(count: int) -> str:
    if count >= MAX_COUNTED:
        return f"{MAX_COUNTED}+"
    return str(count)
