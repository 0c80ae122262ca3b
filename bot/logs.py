"""Logs: one readable line an event, with no secret and no control character in it."""

import logging
import re
import traceback
from collections.abc import Sequence
from pathlib import Path

from bot.config import Settings
from bot.tasks import failures_in

MAX_FAILURES_PER_LINE = 3
MAX_FRAMES_PER_FAILURE = 6
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with whatever a terminal would act on spelled out instead."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


class OneLine(logging.Formatter):
    """Puts a record and its error on one line, and hides the secrets in it."""

    def __init__(self, secrets: Sequence[str]) -> None:
        super().__init__(datefmt="%Y-%m-%d %H:%M:%S")
        self._secrets = secrets

    def format(self, record: logging.LogRecord) -> str:
        line = f"{self.formatTime(record, self.datefmt)} {record.levelname:<7} {record.name}: {record.getMessage()}"
        if record.exc_info and record.exc_info[1]:
            failures = failures_in(record.exc_info[1])[:MAX_FAILURES_PER_LINE]
            line += ": " + "; ".join(_describe(failure) for failure in failures)
        for secret in self._secrets:
            line = line.replace(secret, "[hidden]")
        return printable(line)


def _describe(error: BaseException) -> str:
    """The error, and the lines that it came through, innermost first."""
    frames = traceback.extract_tb(error.__traceback__)[-MAX_FRAMES_PER_FAILURE:]
    places = [f"{Path(frame.filename).name}:{frame.lineno}" for frame in reversed(frames)]
    return f"{type(error).__name__}: {error} (at {' < '.join(places)})"


def configure(settings: Settings, *more_secrets: str) -> None:
    """Send the log to standard error, at the level that the settings ask for."""
    handler = logging.StreamHandler()
    handler.setFormatter(OneLine([*settings.secrets(), *more_secrets]))
    level = logging.getLevelNamesMapping()[settings.log_level]
    # Libraries stay above DEBUG, where they would log people's messages and interaction tokens.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    logging.getLogger("discord.gateway").setLevel(max(level, logging.INFO))
    for package in ("bot", "cogs"):
        logging.getLogger(package).setLevel(level)
