"""Who changed which setting, from what to what, and when."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum

from bot.domain.servers import RULE_OPTIONS, Rule, Server

type Value = str | int | bool | None


class Subject(StrEnum):
    """What a change was made to."""

    SCANNING = "scanning"
    LOG_CHANNEL = "log_channel"
    ACTION = "action"
    SENSITIVITY = "sensitivity"
    SPAM = "spam"
    TIMEOUT = "timeout"
    NOTIFY = "notify"
    PING = "ping"
    PREVIEW = "preview"
    LOOKUP = "lookup"
    LANGUAGE = "language"
    TRAP = "trap"
    EXEMPTION = "exemption"
    BLOCK = "block"  # its values are a picture's SHA-256, or None
    SAFE_MARK = "safe_mark"  # likewise
    IMPORT = "import"  # its values are how many of the file's entries are on the blocklist


@dataclass(frozen=True, slots=True)
class Actor:
    """Who makes a change, and when by Discord's clock. `user_id` is `None` for the bot itself."""

    user_id: int | None
    at: float


@dataclass(frozen=True, slots=True)
class Change:
    """One value that changed. A change to a rule or an exemption names the channel or role that it is for."""

    subject: Subject
    old: Value
    new: Value
    target_id: int | None = None
    is_role: bool = False


_SETTING_FIELDS = {
    Subject.LOG_CHANNEL: "log_channel_id",
    Subject.ACTION: "action",
    Subject.SENSITIVITY: "sensitivity",
    Subject.SPAM: "spam",
    Subject.TIMEOUT: "timeout_seconds",
    Subject.NOTIFY: "notify",
    Subject.PING: "ping_role_id",
    Subject.PREVIEW: "preview",
    Subject.LOOKUP: "lookup",
    Subject.LANGUAGE: "language",
    Subject.TRAP: "trap_channel_id",
}


def changes_between(before: Server, after: Server) -> list[Change]:
    """Every setting, exemption and option of a rule that differs."""
    compared = [*_settings(before, after), *_exemptions(before, after), *_rules(before, after)]
    return [change for change in compared if change.old != change.new]


def _settings(before: Server, after: Server) -> Iterator[Change]:
    yield Change(Subject.SCANNING, before.is_scanning, after.is_scanning)
    for subject, field in _SETTING_FIELDS.items():
        yield Change(subject, getattr(before, field), getattr(after, field))


def _exemptions(before: Server, after: Server) -> Iterator[Change]:
    for channel_id in sorted(before.exempt_channels ^ after.exempt_channels):
        exempt = channel_id in after.exempt_channels
        yield Change(Subject.EXEMPTION, not exempt, exempt, channel_id)
    for role_id in sorted(before.exempt_roles ^ after.exempt_roles):
        exempt = role_id in after.exempt_roles
        yield Change(Subject.EXEMPTION, not exempt, exempt, role_id, is_role=True)


def _rules(before: Server, after: Server) -> Iterator[Change]:
    changed = set(before.rules) ^ set(after.rules)
    targets = {(rule.target_id, rule.is_role) for rule in changed}
    for target_id, is_role in sorted(targets):
        old = before.rule_of(target_id) or Rule(target_id)
        new = after.rule_of(target_id) or Rule(target_id)
        for option in RULE_OPTIONS:
            yield Change(Subject(option), getattr(old, option), getattr(new, option), target_id, is_role)
