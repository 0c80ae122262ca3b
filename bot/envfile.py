"""Reading and writing `.env` files the way editors and shells really save them."""

import codecs
import io
import locale
import os
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from dotenv.parser import Binding, parse_stream

from bot.errors import PurrviewError

MAX_BYTES = 1 << 20
_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_QUOTED_WINDOWS_PATH = re.compile(r'(?<==)[ \t]*"((?:[A-Za-z]:|\.{1,2}|\\)\\[^"\n]*)"')


class ConfigError(PurrviewError):
    """A setting is wrong. The text never holds the setting's value."""


def read(path: Path) -> dict[str, str]:
    """The values in the file by upper-case name, or none if there is no file."""
    values = {}
    for binding in _bindings(_text(path)):
        if binding.error or (binding.key and binding.value is None):
            raise ConfigError(
                f"Line {_line_of(binding)} of {path.name} should read NAME=value, with any quotes closed."
            )
        if binding.key and binding.value:
            values[binding.key.upper()] = binding.value
    return values


def write(path: Path, name: str, value: str) -> None:
    """Set one value and keep every other line, in a file that only its owner can read."""
    setting = re.compile(rf"^[ \t]*(?:export[ \t]+)?{name}[ \t]*=.*$", re.IGNORECASE | re.MULTILINE)
    text, replaced = setting.subn(lambda _: f"{name}={value}", _text(path))
    if not replaced:
        text = f"{text.rstrip()}\n{name}={value}\n".lstrip()
    target = path.resolve()
    try:
        handle, draft = tempfile.mkstemp(dir=target.parent, prefix=".env.")
        try:
            with os.fdopen(handle, "w", encoding="utf-8") as file:
                file.write(text)
            Path(draft).replace(target)
        finally:
            Path(draft).unlink(missing_ok=True)  # it holds secrets
    except OSError as error:
        raise ConfigError(f"Cannot write {path}: {error.strerror}.") from error


def _line_of(binding: Binding) -> int:
    """The number of the line that it stands on. dotenv counts from the blank lines before it."""
    source = binding.original.string
    leading_space = source.removesuffix(source.lstrip())
    return binding.original.line + leading_space.count("\n")


def _bindings(text: str) -> Iterator[Binding]:
    # Between double quotes, dotenv would read the \n of "C:\new" as a line break.
    literal = _QUOTED_WINDOWS_PATH.sub(lambda path: '"' + path[1].replace("\\", "\\\\") + '"', text)
    return parse_stream(io.StringIO(literal))


def _text(path: Path) -> str:
    if path.is_dir():  # a virtual environment by that name, or what Docker mounts for a missing file
        return ""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from error
    if len(data) > MAX_BYTES:
        raise ConfigError(f"{path.name} is over 1 MiB, which is too large for a settings file.")
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        text = "".join(map(_legacy_line, data.splitlines(keepends=True)))
    if "\0" in text:
        raise ConfigError(f"{path.name} is not plain text, or mixes two encodings. Save it again as UTF-8.")
    text = text.replace("\ufeff", "")  # byte order marks, also of files that were joined
    text = text.rstrip("\x1a")  # the end-of-file mark that `copy` leaves on Windows
    return re.sub(r"\r\n?", "\n", text)


def _legacy_line(line: bytes) -> str:
    """Decode a line as UTF-8, or else in this machine's code page, marking the characters that fail."""
    try:
        return line.decode()
    except UnicodeDecodeError:
        return line.decode(locale.getencoding(), errors="replace")


def _encoding(data: bytes) -> str:
    for bom, encoding in _BOMS:
        if data.startswith(bom):
            return encoding
    if 0 in data[:2]:
        return "utf-16-le" if data[0] else "utf-16-be"
    return "utf-8"
