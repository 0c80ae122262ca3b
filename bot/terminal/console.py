"""Writing to the terminal."""

import io
import sys

from rich.console import Console
from rich.text import Text

from bot.logs import printable


def open_console(*, stderr: bool = False) -> Console:
    if isinstance(stream := sys.stderr if stderr else sys.stdout, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # a Japanese name must not crash a cp1252 console
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def cell(text: str, style: str = "") -> Text:
    """Text from outside, which stays text."""
    return Text(printable(text), style, overflow="fold")
