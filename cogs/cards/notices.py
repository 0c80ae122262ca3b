"""What an author or a reporter is told. It never holds the picture, a score, or who decided or reported."""

from collections.abc import Sequence

import discord
from discord import ButtonStyle, ui

from bot import clock
from bot.domain import Answer, Case, Decision, Reason, Step
from bot.i18n import Language, Listed, message
from bot.moderation import lifecycle
from bot.moderation.review.reasons import MAX_REASON_LENGTH
from cogs.cards.card import AMBER, GREEN, GREY, Card, Form, Part, button, notice, panel, row
from cogs.cards.case_text import posted_at
from cogs.cards.evidence import MAX_EXCERPT_LENGTH, as_file, quoted
from cogs.cards.text import cut, joined, length, moment, plain

# These custom IDs live on in posted messages. Each is a button's, and then its form's.
APPEAL = r"appeal:(?P<guild>\d+):(?P<message>\d+):(?P<number>\d+)"
REPORT_REASON = r"reason:(?P<guild>\d+):(?P<message>\d+):(?P<number>\d+)"

MAX_OWN_TEXT_LENGTH = 2500  # a longer one is attached as a file
_TEXT_FILE = "your-text.txt"

# The first that applies is given.
_CAUSES = {
    Reason.BLOCKED: message("It matches a picture that the moderators have blocked."),
    Reason.BURST: message("The same picture was posted in several channels within a minute, which looks like spam."),
    Reason.TRAP: message("The picture was posted in a channel that only spammers post in."),
    Reason.CERTAIN: message("An automatic check took the picture for adult or graphic content. It can be wrong."),
}
_MODERATORS_CAUSE = message("A moderator found it against the rules.")
_MAY_REPOST = message("The bot cannot restore your post, but you can post the same file there again.")
_ANSWERS = {
    Answer.MAY_REPOST: _MAY_REPOST,
    Answer.MISTAKE: message("The picture is not marked safe, so it may be removed if you post it again."),
    Answer.FORGIVEN: message("It no longer counts against you. Please do not post that picture again."),
    Answer.TURNED_DOWN: message("The moderators looked at your post again. The removal stands."),
    Answer.TIMEOUT_LIFTED: None,
    Answer.TAKEN_BACK: message("What you were last told no longer holds. Please do not post that picture again."),
}


def removal_notice(
    case: Case, server_name: str, texts: Sequence[str], language: Language
) -> tuple[Card, list[discord.File]]:
    """The direct message about a removal. It gives the author their text back."""
    lines = [
        "### " + language.say("Your post was removed"),
        _where(case, server_name),
        language.render(_cause(case)),
        _which_pictures(case, language),
    ]
    if case.incident_id:
        lines.append(language.say("Other posts of yours from that time may have been removed with it."))
    lines.append(_timeout_line(case, language))
    if any(finding.reason.is_spam for finding in case.findings):
        lines.append(language.say("If you did not post it, change your Discord password now."))

    quote = "\n\n".join(map(quoted, texts))
    parts: list[Part | str | None] = [joined(lines, "\n")]
    files = []
    if length(quote) > MAX_OWN_TEXT_LENGTH:
        files.append(as_file("\n\n".join(texts).encode(errors="replace"), _TEXT_FILE))
        quote = cut(quote, MAX_EXCERPT_LENGTH)
    if quote:
        parts.append(f"**{language.say('Your text')}**\n{quote}")
    if files:
        parts.append(ui.File(f"attachment://{_TEXT_FILE}"))
    parts.append("-# " + language.say("If this was a mistake, tell the moderators why."))
    parts.append(row(_appeal_button(case, language)))
    return Card(panel(*parts, colour=AMBER)), files


def answer_notice(case: Case, answer: Answer, server_name: str, language: Language) -> Card:
    """The direct message about what moderators have made of a removal since."""
    advice = _ANSWERS[answer]
    lines = [
        f"### {language.render(_answer_title(case, answer))}",
        f"{_where(case, server_name)} · {moment(posted_at(case), 'f')}",
        language.render(advice) if advice else None,
        _timeout_line(case, language),
    ]
    if case.timeout is Step.LIFTED and answer is not Answer.TIMEOUT_LIFTED:
        lines.append(language.say("Your timeout was lifted."))
    is_bad_news = answer in (Answer.TURNED_DOWN, Answer.TAKEN_BACK)
    return notice(joined(lines, "\n"), GREY if is_bad_news else GREEN)


def removals_card(cases: Sequence[Case], language: Language) -> Card:
    """The answer to `/appeal`."""
    if not cases:
        return notice(language.say("The bot has no record of removing a post of yours in this server."), GREY)
    return Card(panel("### " + language.say("Your removed posts"), *(_removal(case, language) for case in cases)))


def appeal_form(custom_id: str, language: Language) -> Form:
    """The form in which an author says why a removal was wrong."""
    return Form(
        language.say_in_context("form title", "Appeal"),
        custom_id,
        language.say("Why was the removal wrong?"),
        max_length=MAX_REASON_LENGTH,
        hint=language.say("The moderators see this with your name. You can appeal once."),
    )


def report_receipt(case: Case, language: Language) -> Card:
    """The answer to Report this image."""
    thanks = language.say("Thank you. The moderators will look at it. Only they see your name.")
    add_reason = button(language.say_in_context("button", "Add a reason"), f"reason:{_case_id(case)}")
    return Card(panel(thanks, row(add_reason), colour=GREEN))


def report_reason_form(custom_id: str, language: Language) -> Form:
    """The form in which a member says why they reported a picture."""
    return Form(
        language.say_in_context("form title", "Your report"),
        custom_id,
        language.say("What is wrong with it?"),
        max_length=MAX_REASON_LENGTH,
        hint=language.say("Only the moderators see this."),
    )


def _answer_title(case: Case, answer: Answer) -> str:
    if answer is Answer.TURNED_DOWN:
        return message("Your appeal was turned down")
    if answer is Answer.TAKEN_BACK:
        return message("The moderators have changed their decision")
    if answer is Answer.TIMEOUT_LIFTED:
        return message("Your timeout was lifted")
    if case.appeal:
        return message("Your appeal was upheld")
    if answer is Answer.FORGIVEN:
        return message("The moderators found that you are not to blame")
    return message("The moderators found that the bot was wrong")


def _removal(case: Case, language: Language) -> Part | str:
    text = f"<#{case.ref.channel_id}> · {moment(posted_at(case), 'f')}\n-# {language.render(_cause(case))}"
    if case.decision is Decision.SAFE and not case.lapsed:
        standing = language.say("**Marked safe.** You can post that file again.")
    elif case.decision in (Decision.SAFE, Decision.FORGIVEN):
        standing = language.say("**It does not count against you.**")
    elif lifecycle.appeal_waits(case):
        standing = language.say("**Your appeal is waiting for an answer.**")
    elif case.appeal:
        standing = language.say("**Your appeal was turned down.**")
    else:
        return ui.Section(text, accessory=_appeal_button(case, language))
    return f"{text}\n{standing}"


def _where(case: Case, server_name: str) -> str:
    return f"**{plain(server_name)}** · <#{case.ref.channel_id}>"


def _cause(case: Case) -> str:
    reasons = {finding.reason for finding in case.findings}
    if case.confirmed:
        reasons.discard(Reason.CERTAIN)  # a person has looked, so it was not only the automatic check
    for reason, cause in _CAUSES.items():
        if reason in reasons:
            return cause
    return _MODERATORS_CAUSE


def _which_pictures(case: Case, language: Language) -> str | None:
    """For an album, the pictures that it was removed for."""
    culprits = case.at_issue
    if not case.confirmed:
        culprits = [finding for finding in culprits if finding.reason in _CAUSES]
    positions = sorted({finding.position for finding in culprits})
    if not 0 < len(positions) < case.picture_count:
        return None
    numbers = Listed(map(str, positions), max_items=10)
    if len(positions) == 1:
        return language.say("It was about picture {number}.", number=numbers)
    return language.say("It was about pictures {numbers}.", numbers=numbers)


def _timeout_line(case: Case, language: Language) -> str | None:
    if not case.timeout_runs(clock.now()):
        return None
    return language.say("You are timed out there until {time}.", time=moment(case.timeout_until or 0, "f"))


def _appeal_button(case: Case, language: Language) -> Part:
    return button(language.say_in_context("button", "Appeal"), f"appeal:{_case_id(case)}", ButtonStyle.primary)


def _case_id(case: Case) -> str:
    return f"{case.ref.guild_id}:{case.ref.message_id}:{case.number}"
