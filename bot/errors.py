"""The root of every expected failure."""

from bot.i18n import Text, message


class PurrviewError(Exception):
    """An expected failure. Its text is plain, and tells the person who asked what to do next."""

    @property
    def message(self) -> str:
        """The text as the value that it was made from, which can still be translated."""
        if self.args and isinstance(self.args[0], Text):
            return self.args[0]
        return str(self)


class Busy(PurrviewError):
    """A bounded queue is full."""

    def __init__(self) -> None:
        super().__init__(message("Purrview is very busy right now. Try again in a minute."))
