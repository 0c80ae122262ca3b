"""What every client inherits: its service's limits, retries, and a rest for a service that keeps failing."""

import asyncio
import dataclasses
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, TypeVar

from aiolimiter import AsyncLimiter
from pydantic import BaseModel, ValidationError
from yarl import URL

from bot.errors import Busy
from bot.net.errors import DownloadError, RateLimited, ServiceError, Unavailable
from bot.net.messages import Answer, Request
from bot.net.retry import PASSING_STATUSES, TransientError
from bot.net.web import Web
from bot.net.window import Window
from bot.priority import PrioritySemaphore
from bot.wording import duration

log = logging.getLogger(__name__)
T = TypeVar("T")
M = TypeVar("M", bound=BaseModel)
WORTH_WAITING = 15  # seconds; a longer pause is told to people instead
WAIT_FOR_RATE = 3


@dataclass(frozen=True)
class Rate:
    """At most `requests` in any `seconds`, of which `burst` may come at once."""

    requests: int
    seconds: float
    burst: int

    def limiter(self, share: float) -> AsyncLimiter | Window:
        if self.burst >= self.requests:
            whole = max(1, int(self.requests * share))
            return Window(whole, self.seconds * max(1, whole / (self.requests * share)))
        # A leaky bucket lets its size through on top of its rate, so the size comes out of the rate.
        size = max(1, self.burst * share)
        return AsyncLimiter(size, size * self.seconds / ((self.requests - self.burst) * share))


@dataclass(frozen=True)
class Limits:
    at_once: int = 8
    rates: Mapping[str, Rate] = field(default_factory=dict)  # by host
    pause_after_503: float = 0
    pause_after_429: float = 30
    seconds_a_try: float = 12
    seconds_in_all: float = 30
    failures_before_rest: int = 3
    rest: float = 60


class Service:
    name: str
    limits: ClassVar[Limits] = Limits()

    def __init__(self, web: Web) -> None:
        self._web = web
        self._retry = dataclasses.replace(web.retry, seconds=min(web.retry.seconds, self.limits.seconds_in_all))
        self._slots = PrioritySemaphore(self.limits.at_once, line=64)
        self._limiters = {host: rate.limiter(web.share) for host, rate in self.limits.rates.items()}
        self._failures = 0
        self._paused_until = 0.0  # requests wait for this
        self._resting_until = 0.0  # requests fail at once until this
        self._why_resting = ""

    @property
    def trouble(self) -> str | None:
        """Why the service is being left alone, if it is."""
        left = self._resting_until - time.monotonic()
        if left <= 0:
            return None
        return self._why_resting or str(RateLimited(self.name, left))

    def _inspect(self, answer: Answer) -> None:
        """Raise for errors that the service spells out in the body, whatever the status."""

    async def _call(self, request: Request, read: Callable[[Answer], T]) -> T:
        """Send `request` within the service's limits, and `read` the answer."""
        if trouble := self.trouble:
            raise ServiceError(trouble)
        try:
            result = read(await self._exchange(request))
        except ServiceError as error:
            self._note(error)
            raise
        self._failures = 0
        return result

    def _parse(self, model: type[M], answer: Answer) -> M:
        if answer.status != 200:
            raise Unavailable(f"{self.name} failed (HTTP {answer.status}). Try again later.")
        try:
            return model.model_validate_json(answer.body)
        except ValidationError:
            body = answer.body.strip()
            what = "a web page" if body.startswith(b"<") else "something unexpected" if body else "an empty answer"
            raise Unavailable(f"{self.name} sent {what} instead of results. Try again later.") from None

    async def _exchange(self, request: Request) -> Answer:
        sent = False

        async def attempt() -> Answer:
            nonlocal sent
            async with self._slots.enter():
                await self._wait_for_turn(request)
                sent = True
                answer = await self._web.send(self.name, request, self.limits.seconds_a_try)
                self._inspect(answer)
                self._slow_down_if_asked(answer)
                return answer

        try:
            return await self._retry.run(self.name, attempt)
        except (TransientError, TimeoutError, Busy) as error:
            if isinstance(error, Busy) or not sent:
                raise ServiceError(f"Too many requests are waiting for {self.name}. Try again in a minute.") from error
            raise Unavailable(
                f"{self.name} is not answering ({str(error) or 'timed out'}). Try again later."
            ) from error
        except DownloadError as error:
            if request.follow_redirects:
                raise
            raise Unavailable(f"{self.name} gave no usable answer. {error}") from error

    async def _wait_for_turn(self, request: Request) -> None:
        if limiter := self._limiters.get(URL(request.url).host or ""):
            await asyncio.wait_for(limiter.acquire(), WAIT_FOR_RATE)
        waited_for = 0.0
        while waited_for < self._paused_until and not self.trouble:  # another request may lengthen the pause
            waited_for = self._paused_until
            if (left := waited_for - time.monotonic()) > 0:
                await self._retry.sleep(left)
        if trouble := self.trouble:
            raise ServiceError(trouble)

    def _slow_down_if_asked(self, answer: Answer) -> None:
        if answer.status == 429:
            pause = self.limits.pause_after_429 if answer.retry_after is None else answer.retry_after
        elif answer.status in PASSING_STATUSES:
            pause = max(answer.retry_after or 0, self.limits.pause_after_503 if answer.status == 503 else 0)
        else:
            return
        if pause > WORTH_WAITING:
            error = RateLimited(self.name, pause)
            self._note(error)  # now, before the slot goes to the next in line
            raise error
        self._paused_until = max(self._paused_until, time.monotonic() + pause)
        raise TransientError(f"HTTP {answer.status}", pause)

    def _note(self, error: ServiceError) -> None:
        rest = error.rest
        if isinstance(error, Unavailable):
            log.warning("%s", error)
            self._failures += 1
            if self._failures >= self.limits.failures_before_rest:
                rest = self.limits.rest
        if rest:
            if not self.trouble:
                log.warning("Sending nothing to %s for %s: %s", self.name, duration(rest), error)
            self._resting_until = max(self._resting_until, time.monotonic() + rest)
            self._why_resting = "" if isinstance(error, RateLimited) else str(error)
