"""Reaching Discord: waiting while it is down, and keeping to its clock."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable
from types import SimpleNamespace

import aiohttp
import discord

from bot import clock
from bot.clients.application import BadToken
from bot.i18n import Duration
from bot.net.connector import cause_of
from bot.net.errors import ServiceError, UntrustedCertificate
from bot.net.retry import CONNECTION_ERRORS

log = logging.getLogger(__name__)
FIRST_PAUSE_SECONDS = 2
MAX_PAUSE_SECONDS = 30
CLOCK_WATCH_SECONDS = 5
MAX_CLOCK_STEP_SECONDS = 1
MAX_CLOCK_AGE_SECONDS = 3600
_FAILURES = (ServiceError, discord.HTTPException, discord.GatewayNotFound, *CONNECTION_ERRORS)


async def keep_trying[T](what: str, attempt: Callable[[], Awaitable[T]], *, max_pause: float = MAX_PAUSE_SECONDS) -> T:
    """Repeat a request to Discord until it works, with growing pauses. Only a refused token ends that."""
    backoff: float = FIRST_PAUSE_SECONDS
    while True:
        try:
            return await attempt()
        except BadToken:
            raise
        except _FAILURES as error:
            pause = backoff
            if isinstance(error, ServiceError):
                pause = max(pause, error.rest)
            log.warning("%s failed, and is tried again in %s: %s", what, Duration(pause), _cause(error))
        await asyncio.sleep(pause)
        backoff = min(2 * backoff, max_pause)


def _cause(error: BaseException) -> str:
    if isinstance(error, discord.GatewayNotFound) and error.__cause__:
        return _cause(error.__cause__)
    if isinstance(error, ServiceError):
        return str(error)
    if isinstance(error, discord.HTTPException):
        # Only Discord's own errors have a code. The text of any other is a whole web page.
        return str(error) if error.code else f"HTTP {error.status}"
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        return str(UntrustedCertificate(error.host, error.certificate_error))
    return cause_of(error)


def clock_trace() -> aiohttp.TraceConfig:
    """Hooks for discord.py's session, which check the clock against every answer of Discord's API."""

    async def on_start(_: object, request: SimpleNamespace, __: object) -> None:
        request.sent_at = time.monotonic()

    async def on_end(_: object, request: SimpleNamespace, end: aiohttp.TraceRequestEndParams) -> None:
        if "/api/" in end.url.path:  # a file from the CDN may have the date on which it was cached
            clock.observe(end.response.headers.get("Date"), time.monotonic() - request.sent_at)

    trace = aiohttp.TraceConfig()
    trace.on_request_start.append(on_start)
    trace.on_request_end.append(on_end)
    return trace


async def keep_clock_current(ask_discord: Callable[[], Awaitable[object]]) -> None:
    """Make a request whenever the host's clock has been set, and hourly, since a quiet bot makes none of its own."""
    while True:
        await _until_the_clock_is_in_doubt()
        await keep_trying("Asking Discord for the time", ask_discord)


async def _until_the_clock_is_in_doubt() -> None:
    started_at = time.time()
    started_at_monotonic = time.monotonic()
    while True:
        await asyncio.sleep(CLOCK_WATCH_SECONDS)
        elapsed = time.monotonic() - started_at_monotonic
        step = time.time() - started_at - elapsed
        if abs(step) > MAX_CLOCK_STEP_SECONDS or elapsed > MAX_CLOCK_AGE_SECONDS:
            return
