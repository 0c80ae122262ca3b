"""Counts and spans of time, as people read them."""

from bot.i18n import Duration


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """`1 picture`, `2 pictures`. It is English only, for the terminal and the logs."""
    if number != 1:
        noun = plural or f"{noun}s"
    return f"{number:,} {noun}"


def duration(seconds: float) -> str:
    """A wait, rounded up to the unit that a person would use."""
    return Duration(seconds)


def clock(seconds: float) -> str:
    """`1:38`, or `1:10:44` past the hour."""
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    if hour:
        return f"{hour}:{minute:02}:{second:02}"
    return f"{minute}:{second:02}"
