"""A request that can be sent again, and an answer that has been read."""

import codecs
import json
import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from functools import cached_property
from typing import Any

from aiohttp import FormData

from bot import clock

MAX_RETRY_AFTER_SECONDS = 24 * 3600
_SNIFFED_CHUNKS = 4
_SNIFFED_BYTES_PER_CHUNK = 4096
_LEADING_BLANKS = codecs.BOM_UTF8 + b" \t\r\n"


@dataclass(frozen=True)
class Form:
    """A multipart upload of one PNG, under the name `file`."""

    png: bytes
    fields: Mapping[str, str] = field(default_factory=dict)

    def encode(self) -> FormData:
        """A new body, since aiohttp can send each only once."""
        form = FormData(self.fields)
        form.add_field("file", self.png, filename="picture.png", content_type="image/png")
        return form


@dataclass(frozen=True, repr=False)  # no repr: it may hold a key
class Request:
    """One HTTP request, which can be sent any number of times."""

    method: str
    url: str
    params: Mapping[str, str] | None = None
    headers: Mapping[str, str] | None = None
    body: Form | bytes | None = None
    follow_redirects: bool = False
    max_bytes: int = 4 << 20
    max_page_bytes: int | None = None  # if the body is a web page, read this much of it and leave the rest


@dataclass(frozen=True, repr=False)
class Answer:
    """An HTTP response with its body."""

    status: int
    headers: Mapping[str, str]
    chunks: Sequence[bytes]  # not joined until they are needed: a repost is known by its hash alone
    sha256: str
    url: str = ""  # where the redirects ended

    @cached_property
    def body(self) -> bytes:
        """The body in one piece."""
        return b"".join(self.chunks)

    @property
    def is_page(self) -> bool:
        """Whether the body is a web page."""
        return starts_like_page(self.chunks)

    @property
    def fields(self) -> dict[str, Any]:
        """The body's JSON object, or nothing if it is HTML, empty or anything else."""
        with suppress(ValueError, RecursionError):
            parsed = json.loads(self.body)
            if isinstance(parsed, dict):
                return parsed
        return {}

    @property
    def retry_after(self) -> float | None:
        """The seconds that `Retry-After` asks for, whether it holds a number or a date."""
        value = self.headers.get("Retry-After", "")
        try:
            seconds = float(value)
        except ValueError:
            try:
                seconds = parsedate_to_datetime(value).timestamp() - clock.now()
            except ValueError:
                return None
        if math.isnan(seconds):
            return None
        return min(max(seconds, 0), MAX_RETRY_AFTER_SECONDS)


def starts_like_page(chunks: Sequence[bytes]) -> bool:
    """Whether a body opens with markup. The bytes decide, since sites get their Content-Type wrong."""
    start = b"".join(chunk[:_SNIFFED_BYTES_PER_CHUNK] for chunk in chunks[:_SNIFFED_CHUNKS])
    return start.lstrip(_LEADING_BLANKS).startswith(b"<")
