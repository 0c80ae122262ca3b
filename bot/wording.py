"""Counts and spans of time, as people read them."""

from bot.i18n import Duration


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """`1 picture`, `2 pictures`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    """A wait, rounded up to the unit that a person would use."""
    return Duration(seconds)


def clock(seconds: float) -> str:
    """`1:38`, or `1:10:44` past the hour."""
    minutes, second = divmod(int(seconds), 60)
    hour, minute = divmod(minutes, 60)
    return f"{hour}:{minute:02}:{second:02}" if hour else f"{minute}:{second:02}"
