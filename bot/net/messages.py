"""A request that can be sent again, and an answer that has been read to its end."""

import json
import math
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from email.utils import parsedate_to_datetime
from functools import cached_property
from typing import Any

from aiohttp import FormData

LONGEST_RETRY_AFTER = 24 * 3600


@dataclass(frozen=True)
class Form:
    """A multipart upload of one PNG, under the name `file`."""

    png: bytes
    fields: Mapping[str, str] = field(default_factory=dict)

    def encode(self) -> FormData:
        form = FormData(self.fields)
        form.add_field("file", self.png, filename="picture.png", content_type="image/png")
        return form


@dataclass(frozen=True, repr=False)  # no repr: it may hold a key
class Request:
    method: str
    url: str
    params: Mapping[str, str] | None = None
    headers: Mapping[str, str] | None = None
    body: Form | bytes | None = None
    follow_redirects: bool = False
    max_bytes: int = 4 << 20


@dataclass(frozen=True, repr=False)
class Answer:
    status: int
    headers: Mapping[str, str]
    chunks: Sequence[bytes]  # not joined until they are needed: a repost is known by its hash alone
    sha256: str

    @cached_property
    def body(self) -> bytes:
        return b"".join(self.chunks)

    @property
    def fields(self) -> dict[str, Any]:
        """The body's JSON object, or nothing if it is HTML, empty or anything else."""
        with suppress(ValueError, RecursionError):
            if isinstance(found := json.loads(self.body), dict):
                return found
        return {}

    @property
    def retry_after(self) -> float | None:
        """The seconds that `Retry-After` asks for, whether it holds a number or a date."""
        value = self.headers.get("Retry-After", "")
        try:
            seconds = float(value)
        except ValueError:
            try:
                seconds = parsedate_to_datetime(value).timestamp() - time.time()
            except ValueError:
                return None
        return None if math.isnan(seconds) else min(max(seconds, 0), LONGEST_RETRY_AFTER)
