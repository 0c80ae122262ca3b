"""Writing to the terminal."""

import io
import sys

from rich.console import Console
from rich.text import Text

from bot.logs import printable


def open_console(*, stderr: bool = False) -> Console:
    """A console that prints text as it is given, with no markup."""
    stream = sys.stderr if stderr else sys.stdout
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")  # a Japanese name must not crash a cp1252 console
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False)


def cell(text: str, style: str = "") -> Text:
    """Text from outside, which stays text."""
    return Text(printable(text), style, overflow="fold")
