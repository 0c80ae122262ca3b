"""`purrview doctor`: does everything that is configured work, and do the services still answer as expected?"""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from functools import partial
from typing import NamedTuple

from PIL import Image
from rich.table import Table

from bot.clients.application import INTENT_ADVICE, Application
from bot.clients.saucenao import SauceNao
from bot.clients.tracemoe import TraceMoe
from bot.clients.uploadfilter import Uploadfilter
from bot.config import Settings
from bot.errors import PurrviewError
from bot.imaging.shrink import as_png
from bot.net.errors import OutOfQuota, Unavailable
from bot.net.proxy import proxy_address
from bot.services import Services, open_services
from bot.sources.search import Engine
from bot.storage.database import Database, DatabaseUnavailable
from bot.storage.schema import migrate
from bot.terminal.console import cell, open_console
from bot.wording import counted
from cogs.framework.invite import invite_link

OK, WARNING, FAILED, OFF, SET = "ok", "warning", "FAILED", "off", "set"
_STYLES = {OK: "green", WARNING: "yellow", FAILED: "bold red", OFF: "dim", SET: "dim"}


class Row(NamedTuple):
    name: str
    state: str
    detail: str


def run() -> int:
    logging.disable(logging.WARNING)  # the table says it all
    console = open_console()
    with console.status("Checking"):
        rows, application = asyncio.run(_examine(Settings.load()))
    table = Table("Check", "State", "Detail", box=None)
    for name, state, detail in rows:
        table.add_row(name, cell(state, _STYLES[state]), cell(detail))
    console.print(table)
    if application:
        console.print(f"\nInvite link:\n{invite_link(application.id)}", soft_wrap=True)
    return int(any(row.state == FAILED for row in rows))


async def _examine(settings: Settings) -> tuple[list[Row], Application | None]:
    sample = as_png(Image.effect_mandelbrot((256, 256), (-2, -1.5, 1, 1.5), 40).convert("RGB"))
    async with open_services(settings) as services:
        checks = {"Database": partial(_database, settings), "Local model": partial(_model, services)}
        checks["Nekosia"] = partial(_nekosia, services)
        checks |= {engine.name: partial(_engine, engine, sample) for engine in services.search.engines}
        if services.uploadfilter:
            checks["Uploadfilter"] = partial(_uploadfilter, services.uploadfilter, sample)
        (first, application), rows = await asyncio.gather(
            _discord(services), asyncio.gather(*(_row(name, check) for name, check in checks.items()))
        )
    optional = {SauceNao.name: "SAUCENAO_API_KEY", Uploadfilter.name: "UPLOADFILTER_API_KEY"}
    unset = [Row(name, OFF, f"Optional. Set {key} to use it.") for name, key in optional.items() if name not in checks]
    return [*first, *rows, *unset, *_proxy_rows(settings)], application


def _proxy_rows(settings: Settings) -> list[Row]:
    proxies = {"HTTPS_PROXY": settings.https_proxy, "HTTP_PROXY": settings.http_proxy}
    places = {name: proxy_address(proxy.get_secret_value()).origin() for name, proxy in proxies.items() if proxy}
    return [Row("Proxy", SET, f"{name} is {place}") for name, place in places.items()]


async def _row(name: str, check: Callable[[], Awaitable[str]]) -> Row:
    try:
        return Row(name, OK, await check())
    except OutOfQuota as error:
        return Row(name, FAILED, f"{error} A larger plan lifts the limit.")
    except Unavailable as error:
        return Row(name, FAILED, f"{error} If it lasts, check this host's network, then upgrade Purrview.")
    except PurrviewError as error:
        return Row(name, FAILED, str(error))


async def _discord(services: Services) -> tuple[list[Row], Application | None]:
    if not (token := services.settings.discord_token):
        return [Row("Token", FAILED, "DISCORD_TOKEN is not set. Run purrview in a terminal to get one.")], None
    try:
        application = await services.applications.of(token.get_secret_value())
    except PurrviewError as error:
        return [Row("Token", FAILED, str(error))], None
    intent = (OK, "On") if application.reads_messages else (WARNING, f"Off, so nothing is scanned. {INTENT_ADVICE}")
    return [Row("Token", OK, f"Belongs to {application.name}"), Row("Message Content", *intent)], application


async def _database(settings: Settings) -> str:
    database = Database(settings.database)
    name = f"SQLite at {database.file}" if database.file else "PostgreSQL"
    try:
        await migrate(database)
        await database.check_writable()
    except DatabaseUnavailable as error:
        raise PurrviewError(f"{name} cannot be written, so nothing is scanned: {error.detail}") from error
    finally:
        await database.close()
    return name


async def _model(services: Services) -> str:
    try:
        await services.model.obtain()
    except PurrviewError as error:
        if services.settings.model_path:
            raise
        raise PurrviewError(f"{error} Let this host reach Hugging Face, or set MODEL_PATH.") from error
    return f"{services.settings.model_path or 'The default model'} passes its checks"


async def _nekosia(services: Services) -> str:
    if not await services.nekosia.images("random", user_id=None):
        raise Unavailable("Nekosia has no picture even for the category random.")
    return f"Answers, with {counted(len(await services.nekosia.tags()), 'tag')}"


async def _engine(engine: Engine, sample: bytes) -> str:
    await engine.search(sample)
    left = await engine.remaining() if isinstance(engine, SauceNao | TraceMoe) else None
    return "Answers" if left is None else f"Answers, with {counted(left, 'search', 'searches')} left"


async def _uploadfilter(uploadfilter: Uploadfilter, sample: bytes) -> str:
    await uploadfilter.check_file(sample)
    return f"Answers, with {counted(await uploadfilter.remaining(), 'check')} left"
