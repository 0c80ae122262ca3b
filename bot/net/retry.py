"""The one retry policy."""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import dataclass

from aiohttp import ClientError
from tenacity import (
    AsyncRetrying,
    RetryCallState,
    retry_if_exception_type,
    stop_after_attempt,
    stop_before_delay,
    wait_exponential,
    wait_random,
)

from bot.metrics import RETRIES
from bot.net.errors import TIMED_OUT

CONNECTION_ERRORS = (ClientError, OSError)
PASSING_STATUSES = frozenset({502, 503, 504, 520, 521, 522, 523, 524})


class TransientError(Exception):
    """A failure that may pass. The next try comes no sooner than `wait` seconds later."""

    def __init__(self, cause: str, wait: float | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.wait = wait or 0


def cause_of_failure(error: Exception) -> str:
    """A few words on why `RetryPolicy.run` gave up."""
    return error.cause if isinstance(error, TransientError) else TIMED_OUT()


@dataclass(frozen=True)
class RetryPolicy:
    """How often and for how long a request is tried, with exponential backoff between the tries."""

    tries: int = 4
    seconds: float = 30
    first_wait: float = 0.25
    sleep: Callable[[float], Awaitable[None]] = asyncio.sleep

    async def run[T](self, service: str, attempt: Callable[[], Awaitable[T]]) -> T:
        """Call `attempt` until it raises no `TransientError`. Raises the last one, or `TimeoutError`."""
        backoff = wait_exponential(self.first_wait) + wait_random(0, self.first_wait)

        def wait(state: RetryCallState) -> float:
            error = state.outcome.exception() if state.outcome else None
            requested_wait = error.wait if isinstance(error, TransientError) else 0
            return max(backoff(state), requested_wait)

        retrying = AsyncRetrying(
            retry=retry_if_exception_type(TransientError),
            stop=stop_after_attempt(self.tries) | stop_before_delay(self.seconds),
            wait=wait,
            sleep=self.sleep,
            before_sleep=lambda _: RETRIES.labels(service).inc(),
            reraise=True,
        )
        async with asyncio.timeout(self.seconds):
            return await retrying(attempt)
