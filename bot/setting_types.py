"""The kinds of value that a setting can hold, each read from text."""

import os
import re
import ssl
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr

from bot.net.proxy import proxy_address

MIN_MEMORY_MB = 200
MAX_ADDRESS_LENGTH = 500


def _credential(value: str) -> str:
    if not re.fullmatch(r"[!-~]+", value):
        raise ValueError
    return value


def _token(value: str) -> str:
    return _credential(re.sub(r"^Bot\s+", "", value, flags=re.IGNORECASE))


def _database(value: str) -> str:
    if re.match(r"sqlite(\+aiosqlite)?:///.", value) and not re.search(r"[/:]:memory:|[?&]mode=memory", value):
        return value
    parts = urlsplit(value)
    parts.port  # noqa: B018 - raises for a port that is no number
    # An @ after the host means that a / or a # in the password has ended the host early.
    if not re.match(r"postgres(ql)?(\+\w+)?://.", value) or "@" in parts.path + parts.fragment:
        raise ValueError
    return value


def _proxy(value: str) -> str:
    return str(proxy_address(value))


def _certificates(path: Path) -> Path:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError as error:
        raise ValueError from error
    return path


def _shards(value: str) -> tuple[int, ...]:
    ids: set[int] = set()
    for part in re.split(r"[,\s]+", value.strip("[], ")):
        span = re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", part)
        if not span:
            raise ValueError
        first = int(span[1])
        last = int(span[2] or span[1])
        if last < first:
            raise ValueError
        ids.update(range(first, last + 1))
    return tuple(sorted(ids))


def _home_path(path: Path) -> Path:
    return Path(os.path.expanduser(path))  # noqa: PTH111 - never raises


def _log_level(value: str) -> str:
    level = value.upper()
    return "WARNING" if level == "WARN" else level


def _megabytes(value: object) -> object:
    """Read `512`, and also `512m` or `1 GB`, as Docker and game panels write a limit."""
    amount = re.fullmatch(r"(\d{1,9}(?:\.\d{1,3})?) ?([mg])i?b?", str(value).lower())
    if not amount:
        return value
    megabytes_per_unit = 1000 if amount[2] == "g" else 1
    return int(float(amount[1]) * megabytes_per_unit)


def _web_address(value: str) -> str:
    parts = urlsplit(value)
    if parts.scheme not in ("http", "https") or not parts.hostname or re.search(r"\s", value):
        raise ValueError
    return value


Key = Annotated[SecretStr, BeforeValidator(_credential)]
HomePath = Annotated[Path, AfterValidator(_home_path)]
Level = Annotated[Literal["DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"], BeforeValidator(_log_level)]
Proxy = Annotated[SecretStr, BeforeValidator(_proxy)]
Token = Annotated[SecretStr, BeforeValidator(_token)]
DatabaseURL = Annotated[SecretStr, BeforeValidator(_database)]
Shards = Annotated[tuple[int, ...], BeforeValidator(_shards)]
CertificateFile = Annotated[HomePath, AfterValidator(_certificates)]
Megabytes = Annotated[int, Field(ge=MIN_MEMORY_MB), BeforeValidator(_megabytes)]
WebAddress = Annotated[str, Field(max_length=MAX_ADDRESS_LENGTH), AfterValidator(_web_address)]
