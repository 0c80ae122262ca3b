"""The time by Discord's clock, which messages and timeouts go by. The host's own may be minutes off."""

import logging
import time
from dataclasses import dataclass
from email.utils import parsedate_to_datetime

log = logging.getLogger(__name__)
MIN_SECONDS_WORTH_LOGGING = 5


@dataclass
class _Offset:
    """A difference between two clocks."""

    seconds: float = 0


_discord_ahead = _Offset()


def now() -> float:
    """Unix seconds. Until Discord has been heard from, this is the host's time."""
    return time.time() + _discord_ahead.seconds


def set_offset(seconds: float) -> None:
    """Note how far Discord's clock is ahead of the host's."""
    if abs(seconds - _discord_ahead.seconds) >= MIN_SECONDS_WORTH_LOGGING:
        log.warning("This host's clock is %+.0f seconds from Discord's. The bot goes by Discord's.", -seconds)
    _discord_ahead.seconds = seconds


def observe(date_header: str | None, round_trip_seconds: float) -> None:
    """Correct the clock if it disagrees with the `Date` of an answer that has just come from Discord."""
    try:
        date = parsedate_to_datetime(date_header or "").timestamp()
    except ValueError, OverflowError:
        return
    # The header is rounded down to a second, and was written at some moment of the round trip.
    earliest = date
    latest = date + 1 + round_trip_seconds
    if not earliest <= now() <= latest:
        # Behind is the safer error: if the clock ran ahead, the first uploads after `/scan enable` would seem older.
        set_offset(earliest - time.time())
