"""The answer to `/scan audit`."""

from bot.domain import Move
from bot.domain.audit import Actor, Change, Subject, Value
from bot.i18n import Duration, Language, Listed, language_for, message, message_in_context, plural
from bot.storage.audit_log import AuditEntry, Decided, Topic
from bot.storage.pages import Page
from cogs.cards.card import GREY, Card, notice, pager, panel, row
from cogs.cards.lists import card_link, entry_code
from cogs.cards.settings import NOBODY, SETTING_NAMES, SWITCHED, role_mention, target_mention
from cogs.cards.text import joined, moment

AUDIT_PAGE = r"audit:(?P<only>all|settings|decisions):(?P<page>\d+)"
MAX_PICTURES_NAMED = 3

# Translators: Each says what a moderator did, in a log.
_MOVES = {
    Move.REMOVE: message_in_context("audit", "Confirmed a removal"),
    Move.BLOCK: message_in_context("audit", "Blocked"),
    Move.MARK_SAFE: message_in_context("audit", "Marked safe"),
    Move.TURN_DOWN: message_in_context("audit", "Turned down an appeal"),
    Move.UNDO: message_in_context("audit", "Undid an action"),
    Move.DISMISS: message_in_context("audit", "Dismissed a case"),
    Move.FORGIVE: message_in_context("audit", "Forgave an author"),
    Move.SPARE: message_in_context("audit", "Spared from a block"),
    Move.REMOVE_RECENT: message_in_context("audit", "Removed an author's recent posts"),
}
_NO_CHANNEL = message_in_context("a channel setting's value", "none")
_INHERITED = message_in_context("a rule's value", "inherited")


def audit_card(guild_id: int, page: Page[AuditEntry], only: Topic | None, language: Language) -> Card:
    """A page of the audit log. What one person did at one moment stands under one line that names them."""
    if not page.items:
        return notice(language.say("Nothing has been logged in the last 90 days."), GREY)

    lines = []
    previous_actor = None
    for entry in page.items:
        if entry.actor != previous_actor:
            lines.append(_actor_line(entry.actor, language))
            previous_actor = entry.actor
        if isinstance(entry.event, Decided):
            lines.append(f"- {_decision(entry.event, language)}")
        else:
            lines.append(f"- {language.render(_change(guild_id, entry.event))}")
    heading = language.say("Audit log, last 90 days")
    buttons = pager(f"audit:{only or 'all'}:", page.number, page.known_pages, language)
    return Card(panel(f"### {heading}", "\n".join(lines), row(*buttons)))


def _actor_line(actor: Actor, language: Language) -> str:
    if actor.user_id:
        who = f"<@{actor.user_id}>"
    else:
        who = language.say("the bot, or someone whose data was erased")
    return f"{moment(actor.at, 'f')} · {who}"


def _decision(decided: Decided, language: Language) -> str:
    what = language.render(_MOVES[decided.move])
    if decided.pictures:
        codes = Listed([entry_code(sha256) for sha256 in decided.pictures], MAX_PICTURES_NAMED)
        what = f"{what} · {language.render(codes)}"
    if decided.undone:
        what = language.say("Undid: {decision}", decision=f"~~{what}~~")
    return joined([what, card_link(decided.card, language)])


def _change(guild_id: int, change: Change) -> str:
    if change.target_id:
        return _change_for_target(guild_id, change.target_id, change)
    if change.subject is Subject.BLOCK:
        return message("Unblocked {entry}", entry=entry_code(str(change.old)))
    if change.subject is Subject.SAFE_MARK:
        return message("Took the safe mark off {entry}", entry=entry_code(str(change.old)))
    if change.subject is Subject.IMPORT:
        return _import(change)
    return message(
        "**{setting}:** {old} → {new}",
        setting=SETTING_NAMES[change.subject],
        old=_value(guild_id, change.subject, change.old),
        new=_value(guild_id, change.subject, change.new),
    )


def _change_for_target(guild_id: int, target_id: int, change: Change) -> str:
    """A change to the exemption or the rule of a channel or a role."""
    target = target_mention(guild_id, target_id, is_role=change.is_role)
    if change.subject is Subject.EXEMPTION and change.new:
        return message("Exempted {target}", target=target)
    if change.subject is Subject.EXEMPTION:
        return message("Ended the exemption of {target}", target=target)
    return message(
        "**{setting}** in the rule for {target}: {old} → {new}",
        setting=SETTING_NAMES[change.subject],
        target=target,
        old=f"`{change.old}`" if change.old else _INHERITED,
        new=f"`{change.new}`" if change.new else _INHERITED,
    )


def _import(change: Change) -> str:
    if change.new:
        return plural("Imported {count} picture", "Imported {count} pictures", count=int(change.new))
    removed = int(change.old or 0)
    return plural("Undid an import of {count} picture", "Undid an import of {count} pictures", count=removed)


def _value(guild_id: int, subject: Subject, value: Value) -> str:
    match subject, value:
        case _, bool(on):
            return SWITCHED[on]
        case Subject.TIMEOUT, int(seconds):
            return Duration(seconds)
        case Subject.PING, int(role_id):
            return role_mention(guild_id, role_id)
        case Subject.PING, None:
            return NOBODY
        case Subject.LANGUAGE, str() | None as code:
            return language_for(code).name
        case _, int(channel_id):
            return f"<#{channel_id}>"
        case _, None:
            return _NO_CHANNEL
    return f"`{value}`"
