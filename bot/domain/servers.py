"""A server's settings."""

from dataclasses import dataclass
from enum import StrEnum


class Action(StrEnum):
    report = "report"
    delete = "delete"
    timeout = "timeout"


class Sensitivity(StrEnum):
    relaxed = "relaxed"
    normal = "normal"
    strict = "strict"


class Preview(StrEnum):
    blurred = "blurred"
    clear = "clear"
    none = "none"


class Spam(StrEnum):
    """What is done about a burst."""

    off = "off"
    report = "report"
    timeout = "timeout"


@dataclass(frozen=True, slots=True)
class Server:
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
