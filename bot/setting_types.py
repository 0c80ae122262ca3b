"""The kinds of value that a setting can hold, each read from text."""

import os
import re
import ssl
from pathlib import Path
from typing import Annotated, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, SecretStr

from bot.net.proxy import proxy_address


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
        if not (span := re.fullmatch(r"(\d{1,5})(?:-(\d{1,5}))?", part)) or int(span[2] or span[1]) < int(span[1]):
            raise ValueError
        ids.update(range(int(span[1]), int(span[2] or span[1]) + 1))
    return tuple(sorted(ids))


Key = Annotated[SecretStr, BeforeValidator(_credential)]
HomePath = Annotated[Path, AfterValidator(lambda path: Path(os.path.expanduser(path)))]  # noqa: PTH111 - never raises
Level = Annotated[
    Literal["DEBUG", "INFO", "WARNING", "ERROR", "CRITICAL"],
    BeforeValidator(lambda level: {"WARN": "WARNING"}.get(level.upper(), level.upper())),
]
Proxy = Annotated[SecretStr, BeforeValidator(_proxy)]
Token = Annotated[SecretStr, BeforeValidator(_token)]
DatabaseURL = Annotated[SecretStr, BeforeValidator(_database)]
Shards = Annotated[tuple[int, ...], BeforeValidator(_shards)]
CertificateFile = Annotated[HomePath, AfterValidator(_certificates)]
