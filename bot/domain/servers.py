"""A server's settings, and the rules that override them for a channel or a role."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any

DEFAULT_TIMEOUT_SECONDS = 600
RULE_OPTIONS = ("sensitivity", "action", "spam")  # the settings that a rule can override


class Action(StrEnum):
    """What is done about a picture that the classifier is certain of, from the mildest to the harshest."""

    report = "report"
    delete = "delete"
    timeout = "timeout"


class Sensitivity(StrEnum):
    """How readily the classifier flags a picture."""

    relaxed = "relaxed"
    normal = "normal"
    strict = "strict"


class RuleSensitivity(StrEnum):
    """A rule's sensitivity, which can also turn the classifier off. From the mildest to the harshest."""

    off = "off"
    relaxed = "relaxed"
    normal = "normal"
    strict = "strict"


class Preview(StrEnum):
    """How a card shows the picture that it is about."""

    blurred = "blurred"
    clear = "clear"
    none = "none"


class Spam(StrEnum):
    """What is done about a burst, from the mildest to the harshest."""

    off = "off"
    report = "report"
    timeout = "timeout"


@dataclass(frozen=True, slots=True)
class Rule:
    """Overrides the server's settings in one place or for one role. An option that is `None` is inherited."""

    target_id: int
    is_role: bool = False
    sensitivity: RuleSensitivity | None = None
    action: Action | None = None
    spam: Spam | None = None

    @property
    def options(self) -> dict[str, Any]:
        """The settings that it overrides, by name."""
        values = {option: getattr(self, option) for option in RULE_OPTIONS}
        return {option: value for option, value in values.items() if value is not None}


@dataclass(frozen=True, slots=True)
class Server:
    """What one server has chosen, and the little that the bot remembers about it."""

    guild_id: int
    log_channel_id: int | None = None
    enabled_at: float | None = None
    action: Action = Action.report
    sensitivity: Sensitivity = Sensitivity.normal
    preview: Preview = Preview.blurred
    lookup: bool = False
    outage_told: bool = False
    exempt_channels: frozenset[int] = frozenset()
    exempt_roles: frozenset[int] = frozenset()
    spam: Spam = Spam.report
    notify: bool = False
    ping_role_id: int | None = None
    pinged_at: float | None = None
    # When scanning lately came back to a channel, a role or, under its own ID, the whole server.
    resumed: tuple[tuple[int, float], ...] = ()
    clearing_due: bool = False  # a new block's recent copies have not all been looked for yet
    language: str | None = None  # Discord's code for it. None is English
    rules: tuple[Rule, ...] = ()
    timeout_seconds: int = DEFAULT_TIMEOUT_SECONDS
    trap_channel_id: int | None = None

    @property
    def is_scanning(self) -> bool:
        return self.enabled_at is not None

    @property
    def gives_timeouts(self) -> bool:
        """Whether the server's own settings or any of its rules have the bot time people out."""
        choosers: tuple[Server | Rule, ...] = (self, *self.rules)
        return any(each.action is Action.timeout or each.spam is Spam.timeout for each in choosers)

    @property
    def named_channels(self) -> frozenset[int]:
        """The channels that are exempt, have a rule or are the trap."""
        named = self.exempt_channels | {rule.target_id for rule in self.rules if not rule.is_role}
        if self.trap_channel_id:
            named |= {self.trap_channel_id}
        return named

    @property
    def named_roles(self) -> frozenset[int]:
        """The roles that are exempt or have a rule."""
        return self.exempt_roles | {rule.target_id for rule in self.rules if rule.is_role}

    def rule_of(self, target_id: int) -> Rule | None:
        """The rule that was made for that very channel or role, if any."""
        return next((rule for rule in self.rules if rule.target_id == target_id), None)
