"""A server's scan settings, and the problems with them, in a moderator's words."""

from collections.abc import Sequence

from bot.domain import Action, Preview, Sensitivity, Server, Spam
from bot.domain.audit import Subject
from bot.i18n import Duration, Language, language_for, message, message_in_context
from cogs.cards.text import length

MAX_PROBLEMS_LENGTH = 1500  # of the 4,000 characters that a whole message may have

SETTING_NAMES = {
    Subject.SCANNING: message_in_context("setting", "Scanning"),
    Subject.LOG_CHANNEL: message_in_context("setting", "Log channel"),
    Subject.ACTION: message_in_context("setting", "Action"),
    Subject.SENSITIVITY: message_in_context("setting", "Sensitivity"),
    Subject.SPAM: message_in_context("setting", "Spam"),
    Subject.TIMEOUT: message_in_context("setting", "Timeout"),
    Subject.NOTIFY: message_in_context("setting", "Notify"),
    Subject.PING: message_in_context("setting", "Ping"),
    Subject.PREVIEW: message_in_context("setting", "Preview"),
    Subject.LOOKUP: message_in_context("setting", "Lookup"),
    Subject.LANGUAGE: message_in_context("setting", "Language"),
    Subject.TRAP: message_in_context("setting", "Trap channel"),
}
ACTIONS = {
    Action.report: message("report only"),
    Action.delete: message("delete when the score is high"),
    Action.timeout: message("delete and time out when the score is high"),
}
SENSITIVITIES = {
    Sensitivity.relaxed: message("fewer false positives, more misses"),
    Sensitivity.normal: message("a balance of false positives and misses"),
    Sensitivity.strict: message("fewer misses, more false positives"),
}
SPAM = {
    Spam.off: message("ignore one picture posted across channels"),
    Spam.report: message("report one picture posted across channels"),
    Spam.timeout: message("delete one picture posted across channels, and time out its poster"),
}
NOTIFY = {
    True: message("DM authors whose post is removed"),
    False: message("do not DM authors whose post is removed"),
}
PREVIEWS = {
    Preview.blurred: message("a blurred picture on each card"),
    Preview.clear: message("a clear picture, in an age-restricted log channel only"),
    Preview.none: message("no picture on cards"),
}
SWITCHED = {
    True: message_in_context("a setting's value", "on"),
    False: message_in_context("a setting's value", "off"),
}
NOBODY = message_in_context("who is pinged", "nobody")


def settings(server: Server, language: Language) -> str:
    """A line for each setting."""
    ping: str = NOBODY
    if server.ping_role_id:
        ping = role_mention(server.guild_id, server.ping_role_id)
    values = {
        Subject.LOG_CHANNEL: f"<#{server.log_channel_id}>",
        Subject.ACTION: ACTIONS[server.action],
        Subject.SENSITIVITY: f"`{server.sensitivity}`",
        Subject.SPAM: SPAM[server.spam],
        Subject.TIMEOUT: Duration(server.timeout_seconds),
        Subject.NOTIFY: NOTIFY[server.notify],
        Subject.PING: ping,
        Subject.PREVIEW: f"`{server.preview}`",
        Subject.LOOKUP: SWITCHED[server.lookup],
        Subject.LANGUAGE: language_for(server.language).name,
    }
    if server.trap_channel_id:
        values[Subject.TRAP] = f"<#{server.trap_channel_id}>"
    return "\n".join(labelled(SETTING_NAMES[subject], value, language) for subject, value in values.items())


def labelled(label: str, value: str, language: Language) -> str:
    """A value after its name in bold."""
    return language.say("**{label}:** {value}", label=label, value=value)


def needs_attention(problems: Sequence[str], language: Language, max_length: int = MAX_PROBLEMS_LENGTH) -> str | None:
    """The problems as a list. If there is no room for all, the first ones are shown."""
    if not problems:
        return None
    lines = first_that_fit([f"- {language.render(problem)}" for problem in problems], max_length)
    left_out = len(problems) - len(lines)
    if left_out:
        more = language.say_plural(
            "And {count} more. Fix these to see it.", "And {count} more. Fix these to see the rest.", count=left_out
        )
        lines.append(f"- {more}")
    heading = language.say("Needs attention")
    return "\n".join([f"**{heading}**", *lines])


def first_that_fit(lines: Sequence[str], max_length: int) -> list[str]:
    """As many of the first lines as have that many characters in all."""
    fitting = []
    used = 0
    for line in lines:
        used += length(line) + 1
        if used > max_length:
            break
        fitting.append(line)
    return fitting


def role_mention(guild_id: int, role_id: int) -> str:
    """Discord draws a mention of the role that everyone has with two @ signs, so that one is written out."""
    if role_id == guild_id:
        return "@everyone"
    return f"<@&{role_id}>"


def target_mention(guild_id: int, target_id: int, *, is_role: bool) -> str:
    """The channel or role that a rule or an exemption is for."""
    if is_role:
        return role_mention(guild_id, target_id)
    return f"<#{target_id}>"
