"""The time by Discord's clock, which messages and timeouts go by. The host's own may be minutes off."""

import time
from dataclasses import dataclass


@dataclass
class _Offset:
    seconds: float = 0


_discord_ahead = _Offset()


def now() -> float:
    """Unix seconds. Until Discord has been heard from, this is the host's time."""
    return time.time() + _discord_ahead.seconds


def set_offset(seconds: float) -> None:
    """Note how far Discord's clock is ahead of the host's."""
    _discord_ahead.seconds = seconds
