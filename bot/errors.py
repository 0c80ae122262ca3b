"""The root of every expected failure."""


class PurrviewError(Exception):
    """An expected failure. Its text is plain, and tells the person who asked what to do next."""


class Busy(PurrviewError):
    """A bounded queue is full."""

    def __init__(self) -> None:
        super().__init__("Purrview is very busy right now. Try again in a minute.")
