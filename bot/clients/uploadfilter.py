"""Uploadfilter: a nudity score for one picture."""

from contextlib import suppress
from functools import partial

from pydantic import Field

from bot.clients.lenient import Lenient, Maybe
from bot.i18n.codes import Coded
from bot.net.errors import BadKey, OutOfQuota, Refused, ServiceError, Unavailable
from bot.net.messages import Answer, Form, Request
from bot.net.service import BAD_REQUEST, INTERNAL_ERROR, Limits, Service
from bot.net.web import Web

ROUTE = "https://api.uploadfilter.io/v1/nudity"

_BAD_FORMAT = Coded("uploadfilter.format", "Uploadfilter does not take this kind of file.")
_NOT_RATED = Coded("uploadfilter.not_rated", "Uploadfilter could not rate this picture.")
_NOT_FETCHED = Coded(
    "uploadfilter.not_fetched", "Uploadfilter could not fetch that link (HTTP {status}). Send the file instead."
)
# The error codes in Uploadfilter's answers.
_BAD_KEY_CODE = 1
_NO_QUOTA_CODE = 2
_REFUSALS = {3: BAD_REQUEST(service="Uploadfilter"), 100: _BAD_FORMAT(), 7000: _NOT_RATED()}
_FETCH_FAILURE_CODES = range(6000, 7000)  # the first of these, plus the HTTP status that the link gave


class Nudity(Lenient, frozen=True):
    """Uploadfilter's score for a picture, and its own label as a number, which is 0 for safe."""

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
    """The client for Uploadfilter's nudity check. It needs a key, which has a quota."""

    name = "Uploadfilter"
    # The local model stands in for it, so nobody should wait long.
    limits = Limits(seconds_per_try=3, seconds_in_all=3, failures_before_rest=2, rest=300)

    def __init__(self, web: Web, key: str) -> None:
        super().__init__(web)
        self._headers = {"apikey": key}
        self.last_remaining: int | None = None

    async def check_file(self, png: bytes) -> Nudity:
        """Rate a picture by uploading it."""
        return await self._call(Request("POST", ROUTE, headers=self._headers, body=Form(png)), self._read)

    async def check_url(self, url: str) -> Nudity:
        """Rate a picture that Uploadfilter fetches itself. Kept from 0.1."""
        return await self._call(Request("GET", ROUTE, {"url": url}, self._headers), self._read)

    async def remaining(self) -> int:
        """Ask how many requests are left of the quota."""
        request = Request("GET", f"{ROUTE}/status", headers=self._headers)
        status = await self._call(request, partial(self._parse, _Status))
        self.last_remaining = status.remaining_requests
        return self.last_remaining

    async def quota(self) -> int | None:
        """The last known number of requests left, asked for only if no answer has told yet."""
        if self.last_remaining is None:
            with suppress(ServiceError):
                await self.remaining()
        return self.last_remaining

    def _read(self, answer: Answer) -> Nudity:
        return self._parse(_Result, answer).result

    def _inspect(self, answer: Answer) -> None:
        with suppress(KeyError, ValueError):
            self.last_remaining = int(answer.headers["x-ratelimit-remaining"])
        problem = _Failure.model_validate(answer.fields).error
        if not problem:
            return
        code = problem.error_code
        if code == _BAD_KEY_CODE:
            raise BadKey(self.name, "UPLOADFILTER_API_KEY")
        if code == _NO_QUOTA_CODE:
            self.last_remaining = 0
            raise OutOfQuota(self.name)
        if code in _REFUSALS:
            raise Refused(_REFUSALS[code])
        if code in _FETCH_FAILURE_CODES:
            raise Refused(_NOT_FETCHED(status=code - _FETCH_FAILURE_CODES.start))
        if answer.status != 503:  # which is retried
            raise Unavailable(INTERNAL_ERROR(service=self.name))
