"""`/healthz` and `/metrics`."""

import asyncio
import time
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from aiohttp import web
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from bot.envfile import ConfigError
from bot.metrics import LOOP_LAG
from bot.storage.database import Database, DatabaseUnavailable
from bot.tasks import Tasks

LAG_SAMPLE_SECONDS = 0.05
WRITE_TIMEOUT_SECONDS = 3


@asynccontextmanager
async def serve_health(
    host: str, port: int, connected: Callable[[], bool], database: Database, stalled: Callable[[], bool] = lambda: False
) -> AsyncIterator[None]:
    """Listen for as long as this is entered. `stalled` tells whether uploads wait and none finishes."""

    async def healthz(_: web.Request) -> web.Response:
        checks = {"gateway": connected(), "database": await _is_writable(database), "scanning": not stalled()}
        status = 200 if all(checks.values()) else 503
        return web.json_response(checks, status=status)

    async def metrics(_: web.Request) -> web.Response:
        return web.Response(body=generate_latest(), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    app = web.Application()
    app.add_routes([web.get("/healthz", healthz), web.get("/metrics", metrics)])
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=0.5)
    tasks = Tasks()
    await runner.setup()
    try:
        await _listen(runner, host, port)
        tasks.start(_measure_lag())
        yield
    finally:
        await tasks.close()
        await runner.cleanup()


async def _listen(runner: web.AppRunner, host: str, port: int) -> None:
    try:
        await web.TCPSite(runner, host, port).start()
    except OSError as error:
        raise ConfigError(f"Cannot listen on HEALTH_HOST and HEALTH_PORT: {error.strerror}.") from error


async def _is_writable(database: Database) -> bool:
    try:
        async with asyncio.timeout(WRITE_TIMEOUT_SECONDS):
            await database.check_writable()
    except DatabaseUnavailable, TimeoutError:
        return False
    return True


async def _measure_lag() -> None:
    while True:
        due = time.perf_counter() + LAG_SAMPLE_SECONDS
        await asyncio.sleep(LAG_SAMPLE_SECONDS)
        LOOP_LAG.observe(max(0, time.perf_counter() - due))
