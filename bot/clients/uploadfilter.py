"""Uploadfilter: a nudity score for one picture."""

from contextlib import suppress

from pydantic import Field

from bot.clients.lenient import Lenient, Maybe
from bot.net.errors import BadKey, OutOfQuota, Refused, ServiceError, Unavailable
from bot.net.messages import Answer, Form, Request
from bot.net.service import Limits, Service
from bot.net.web import Web

ROUTE = "https://api.uploadfilter.io/v1/nudity"
_REFUSALS = {
    3: "Uploadfilter did not accept the request. The bot may need an update.",
    100: "Uploadfilter does not take this kind of file.",
    7000: "Uploadfilter could not rate this picture.",
}


class Nudity(Lenient, frozen=True):
    value: float = Field(ge=0, le=1)
    classification_code: int


class _Result(Lenient, frozen=True):
    result: Nudity


class _Status(Lenient, frozen=True):
    remaining_requests: int


class _Problem(Lenient, frozen=True):
    error_code: int


class _Failure(Lenient, frozen=True):
    error: Maybe[_Problem] = None


class Uploadfilter(Service):
    name = "Uploadfilter"
    # The local model stands in for it, so nobody should wait long.
    limits = Limits(seconds_a_try=3, seconds_in_all=3, failures_before_rest=2, rest=300)

    def __init__(self, web: Web, key: str) -> None:
        super().__init__(web)
        self._headers = {"apikey": key}
        self.last_remaining: int | None = None

    async def check_file(self, png: bytes) -> Nudity:
        return await self._call(Request("POST", ROUTE, headers=self._headers, body=Form(png)), self._read)

    async def check_url(self, url: str) -> Nudity:
        """Kept from 0.1."""
        return await self._call(Request("GET", ROUTE, {"url": url}, self._headers), self._read)

    async def remaining(self) -> int:
        request = Request("GET", f"{ROUTE}/status", headers=self._headers)
        self.last_remaining = (await self._call(request, lambda a: self._parse(_Status, a))).remaining_requests
        return self.last_remaining

    async def quota(self) -> int | None:
        """The last known number of requests left, asked for only if no answer has told yet."""
        with suppress(ServiceError):
            return await self.remaining() if self.last_remaining is None else self.last_remaining
        return None

    def _read(self, answer: Answer) -> Nudity:
        return self._parse(_Result, answer).result

    def _inspect(self, answer: Answer) -> None:
        with suppress(KeyError, ValueError):
            self.last_remaining = int(answer.headers["x-ratelimit-remaining"])
        if not (problem := _Failure.model_validate(answer.fields).error):
            return
        code = problem.error_code
        if code == 1:
            raise BadKey(self.name, "UPLOADFILTER_API_KEY")
        if code == 2:
            self.last_remaining = 0
            raise OutOfQuota(self.name)
        if code in _REFUSALS:
            raise Refused(_REFUSALS[code])
        if 6000 <= code < 7000:
            raise Refused(f"Uploadfilter could not fetch that link (HTTP {code - 6000}). Send the file instead.")
        if answer.status != 503:
            raise Unavailable("Uploadfilter had an internal error. Try again later.")
