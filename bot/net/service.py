"""What every client inherits: its service's limits, retries, and a rest for a service that keeps failing."""

import asyncio
import dataclasses
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar

from pydantic import BaseModel, ValidationError
from yarl import URL

from bot.errors import Busy
from bot.i18n import Duration, Sentences
from bot.i18n.codes import Coded
from bot.net.errors import DownloadError, RateLimited, ServiceError, Unavailable
from bot.net.messages import Answer, Request
from bot.net.retry import PASSING_STATUSES, TransientError, cause_of_failure
from bot.net.web import Web
from bot.priority import PrioritySemaphore
from bot.rate_limit import RateLimit

log = logging.getLogger(__name__)

# When a service asks for a longer pause than this, people are told so instead of being kept waiting.
MAX_PAUSE_SECONDS = 15
MAX_RATE_WAIT_SECONDS = 3
_MAX_WAITING_REQUESTS = 64

_FAILED = Coded("service.failed", "{service} failed (HTTP {status}). Try again later.")
_SENT_PAGE = Coded("service.sent_page", "{service} sent a web page instead of results. Try again later.")
_SENT_NOTHING = Coded("service.sent_nothing", "{service} sent an empty answer instead of results. Try again later.")
_SENT_NONSENSE = Coded("service.nonsense", "{service} sent something unexpected instead of results. Try again later.")
_CROWDED = Coded("service.crowded", "Too many requests are waiting for {service}. Try again in a minute.")
_NOT_ANSWERING = Coded("service.not_answering", "{service} is not answering ({cause}). Try again later.")
_UNUSABLE = Coded("service.unusable", "{service} gave no usable answer.")
INTERNAL_ERROR = Coded("service.internal_error", "{service} had an internal error. Try again later.")
BAD_REQUEST = Coded("service.bad_request", "{service} did not accept the request. The bot may need an update.")


@dataclass(frozen=True)
class Rate:
    """At most `requests` in any `seconds`, of which `burst` may come at once."""

    requests: int
    seconds: float
    burst: int

    def limiter(self, share: float) -> RateLimit:
        """The limit for one process, which may use `share` of the rate."""
        # The period is split into as many windows as it can afford whole bursts.
        burst = min(self.burst, self.requests)
        window_seconds = self.seconds / (self.requests // burst)
        own_burst = burst * share
        if own_burst < 1:
            return RateLimit(1, window_seconds / own_burst)
        return RateLimit(int(own_burst), window_seconds)


@dataclass(frozen=True)
class Limits:
    """How hard a service may be used, and how long it is waited for. Pauses and rests are in seconds."""

    at_once: int = 8
    rates: Mapping[str, Rate] = field(default_factory=dict)  # by host
    pause_after_503: float = 0
    pause_after_429: float = 30
    seconds_per_try: float = 12
    seconds_in_all: float = 30
    failures_before_rest: int = 3
    rest: float = 60
    extra_rate_wait_seconds: float = 0  # for a rate whose windows are short enough to be waited out


class Service:
    """The base of every client. It sends requests within the service's limits, and names the service in errors."""

    name: str
    limits: ClassVar[Limits] = Limits()

    def __init__(self, web: Web) -> None:
        self._web = web
        self._retry = dataclasses.replace(web.retry, seconds=min(web.retry.seconds, self.limits.seconds_in_all))
        self._slots = PrioritySemaphore(self.limits.at_once, line=_MAX_WAITING_REQUESTS)
        self._limiters = {host: rate.limiter(web.share) for host, rate in self.limits.rates.items()}
        self._failures_in_a_row = 0
        self._paused_until = 0.0  # requests wait for this
        self._resting_until = 0.0  # requests fail at once until this
        self._why_resting = ""

    @property
    def trouble(self) -> str | None:
        """Why the service is being left alone, if it is."""
        seconds_left = self._resting_until - time.monotonic()
        if seconds_left <= 0:
            return None
        return self._why_resting or RateLimited(self.name, seconds_left).message

    def _inspect(self, answer: Answer) -> None:
        """Raise for errors that the service spells out in the body, whatever the status."""

    async def _call[T](self, request: Request, read: Callable[[Answer], T]) -> T:
        """Send `request` within the service's limits, and `read` the answer."""
        self._require_not_resting()
        try:
            answer = await self._exchange(request)
            result = read(answer)
        except ServiceError as error:
            self._record_failure(error)
            raise
        self._failures_in_a_row = 0
        return result

    def _parse[M: BaseModel](self, model: type[M], answer: Answer) -> M:
        if answer.status != 200:
            raise Unavailable(_FAILED(service=self.name, status=answer.status))
        if answer.is_page:
            raise Unavailable(_SENT_PAGE(service=self.name))
        if not answer.body.strip():
            raise Unavailable(_SENT_NOTHING(service=self.name))
        try:
            return model.model_validate_json(answer.body)
        except ValidationError:
            raise Unavailable(_SENT_NONSENSE(service=self.name)) from None

    async def _exchange(self, request: Request) -> Answer:
        was_sent = False

        async def attempt() -> Answer:
            nonlocal was_sent
            async with self._slots.enter():
                await self._wait_for_rate(request)
                await self._wait_out_pause()
                self._require_not_resting()
                was_sent = True
                answer = await self._web.send(self.name, request, self.limits.seconds_per_try)
                self._inspect(answer)
                self._slow_down_if_asked(answer)
                return answer

        try:
            return await self._retry.run(self.name, attempt)
        except (TransientError, TimeoutError, Busy) as error:
            if isinstance(error, Busy) or not was_sent:
                raise ServiceError(_CROWDED(service=self.name)) from error
            raise Unavailable(_NOT_ANSWERING(service=self.name, cause=cause_of_failure(error))) from error
        except DownloadError as error:
            if request.follow_redirects:  # a download, whose failure says nothing about the service
                raise
            raise Unavailable(Sentences(_UNUSABLE(service=self.name), error.message)) from error

    def _require_not_resting(self) -> None:
        trouble = self.trouble
        if trouble:
            raise ServiceError(trouble)

    async def _wait_for_rate(self, request: Request) -> None:
        limiter = self._limiters.get(URL(request.url).host or "")
        if limiter:
            async with asyncio.timeout(MAX_RATE_WAIT_SECONDS + self.limits.extra_rate_wait_seconds):
                await limiter.acquire()

    async def _wait_out_pause(self) -> None:
        waited_until = 0.0
        while waited_until < self._paused_until and not self.trouble:  # another request may lengthen the pause
            waited_until = self._paused_until
            seconds_left = waited_until - time.monotonic()
            if seconds_left > 0:
                await self._retry.sleep(seconds_left)

    def _slow_down_if_asked(self, answer: Answer) -> None:
        if answer.status != 429 and answer.status not in PASSING_STATUSES:
            return
        pause = self._pause_after(answer)
        if pause > MAX_PAUSE_SECONDS:
            error = RateLimited(self.name, pause)
            self._record_failure(error)  # at once, before the slot goes to the next request in line
            raise error
        self._paused_until = max(self._paused_until, time.monotonic() + pause)
        raise TransientError(f"HTTP {answer.status}", pause)

    def _pause_after(self, answer: Answer) -> float:
        if answer.status == 429 and answer.retry_after is None:
            return self.limits.pause_after_429
        requested = answer.retry_after or 0
        if answer.status == 503:
            return max(requested, self.limits.pause_after_503)
        return requested

    def _record_failure(self, error: ServiceError) -> None:
        """Count a failure, and start a rest if the error asks for one or the service keeps failing."""
        rest = error.rest
        if isinstance(error, Unavailable):
            log.warning("%s", error)
            self._failures_in_a_row += 1
            if self._failures_in_a_row >= self.limits.failures_before_rest:
                rest = self.limits.rest
        if not rest:
            return
        if not self.trouble:
            log.warning("Sending nothing to %s for %s: %s", self.name, Duration(rest), error)
        self._resting_until = max(self._resting_until, time.monotonic() + rest)
        # A rate limit's sentence counts down, so `trouble` words it anew each time.
        self._why_resting = "" if isinstance(error, RateLimited) else error.message
