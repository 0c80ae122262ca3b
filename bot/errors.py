"""The root of every expected failure, and the wording that they share."""

import math


class PurrviewError(Exception):
    """An expected failure. Its text is plain, and tells the person who asked what to do next."""


class Busy(PurrviewError):
    """A bounded queue is full."""

    def __init__(self) -> None:
        super().__init__("Purrview is very busy right now. Try again in a minute.")


def counted(number: int, noun: str, plural: str | None = None) -> str:
    """`1 picture`, `2 pictures`."""
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def duration(seconds: float) -> str:
    """A wait, rounded up to the unit that a person would use."""
    if seconds < 90:
        return counted(max(1, math.ceil(seconds)), "second")
    if seconds < 90 * 60:
        return counted(math.ceil(seconds / 60), "minute")
    return counted(math.ceil(seconds / 3600), "hour")
