"""Logs: one readable line an event, with no secret and no control character in it."""

import logging
import re
import traceback
from collections.abc import Sequence
from pathlib import Path

from bot.config import Settings

_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with whatever a terminal would act on spelled out instead."""
    return _CONTROLS.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


class OneLine(logging.Formatter):
    def __init__(self, secrets: Sequence[str]) -> None:
        super().__init__(datefmt="%Y-%m-%d %H:%M:%S")
        self._secrets = secrets

    def format(self, record: logging.LogRecord) -> str:
        line = f"{self.formatTime(record, self.datefmt)} {record.levelname:<7} {record.name}: {record.getMessage()}"
        if record.exc_info and (error := record.exc_info[1]):
            frames = reversed(traceback.extract_tb(error.__traceback__)[-6:])
            trail = " < ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames)
            line += f": {type(error).__name__}: {error} (at {trail})"
        for secret in self._secrets:
            line = line.replace(secret, "[hidden]")
        return printable(line)


def configure(settings: Settings, *more_secrets: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(OneLine([*settings.secrets(), *more_secrets]))
    level = logging.getLevelNamesMapping()[settings.log_level]
    # Libraries stay above DEBUG, where they would log people's messages and interaction tokens.
    logging.basicConfig(handlers=[handler], level=max(level, logging.WARNING), force=True)
    logging.captureWarnings(True)
    logging.getLogger("discord.gateway").setLevel(max(level, logging.INFO))
    for ours in ("bot", "cogs"):
        logging.getLogger(ours).setLevel(level)
