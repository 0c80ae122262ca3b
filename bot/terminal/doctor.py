"""`purrview doctor`: does everything that is configured work, and do the services still answer as expected?"""

import asyncio
import hashlib
import logging
import time
from collections.abc import Awaitable
from typing import NamedTuple

from rich.table import Table

from bot import checks, clock
from bot.clients.application import INTENT_ADVICE, Application
from bot.clients.saucenao import SauceNao
from bot.clients.tracemoe import TraceMoe
from bot.clients.uploadfilter import Uploadfilter
from bot.config import Settings
from bot.errors import PurrviewError
from bot.imaging.loader import PictureFile
from bot.net.errors import OutOfQuota, Unavailable
from bot.net.proxy import proxy_address
from bot.services import Services, open_services
from bot.sources.search import Engine
from bot.storage.database import Database, DatabaseUnavailable
from bot.storage.schema import migrate
from bot.storage.uploads import Uploads
from bot.terminal.console import cell, open_console
from bot.wording import counted
from cogs.framework.invite import invite_link

OK = "ok"
WARNING = "warning"
FAILED = "FAILED"
OFF = "off"
SET = "set"
_STYLES = {OK: "green", WARNING: "yellow", FAILED: "bold red", OFF: "dim", SET: "dim"}

# A check gives its state and a detail, or raises an error that says why it failed.
type Finding = tuple[str, str]


class Row(NamedTuple):
    """One line of the table."""

    name: str
    state: str
    detail: str


def run() -> int:
    """Print the table. Returns the exit status, which is 1 if anything failed."""
    logging.disable(logging.WARNING)  # the table says it all
    console = open_console()
    with console.status("Checking"):
        rows, application = asyncio.run(_examine(Settings.load()))
    table = Table("Check", "State", "Detail", box=None)
    for name, state, detail in rows:
        table.add_row(name, cell(state, _STYLES[state]), cell(detail))
    console.print(table)
    console.print(cell(checks.versions(), "dim"), soft_wrap=True)
    if application:
        console.print(f"\nInvite link:\n{invite_link(application.id)}", soft_wrap=True)
    return int(any(row.state == FAILED for row in rows))


async def _examine(settings: Settings) -> tuple[list[Row], Application | None]:
    drawing = checks.random_drawing()
    async with open_services(settings) as services:
        rows, application = await _discord_rows(services)  # first, since it sets the clock
        rows += await _storage_rows(settings)
        trials = {
            "Decoders": _decoders(services),
            "Local model": _model(services, drawing),
            "Matcher": _matcher(services, drawing),
            services.nekosia.name: _nekosia(services),
        }
        for engine in services.search.engines:
            trials[engine.name] = _engine(engine, drawing)
        if services.uploadfilter:
            trials[services.uploadfilter.name] = _uploadfilter(services.uploadfilter, drawing)
        rows += await asyncio.gather(*(_row(name, trial) for name, trial in trials.items()))
    return [*rows, *_unused_service_rows(settings), *_proxy_rows(settings)], application


async def _row(name: str, check: Awaitable[Finding]) -> Row:
    try:
        return Row(name, *await check)
    except OutOfQuota as error:
        return Row(name, FAILED, f"{error} A larger plan lifts the limit.")
    except Unavailable as error:
        return Row(name, FAILED, f"{error} If it lasts, check this host's network, then upgrade Purrview.")
    except PurrviewError as error:
        return Row(name, FAILED, str(error))
    except Exception as error:  # noqa: BLE001 - a broken library must not cost the rest of the table
        return Row(name, FAILED, f"{type(error).__name__}: {error}. Install Purrview again, or report this as a bug.")


async def _discord_rows(services: Services) -> tuple[list[Row], Application | None]:
    token = services.settings.discord_token
    if token is None:
        return [Row("Token", FAILED, "DISCORD_TOKEN is not set. Run purrview in a terminal to get one.")], None
    try:
        application = await services.applications.of(token.get_secret_value())
    except PurrviewError as error:
        return [Row("Token", FAILED, str(error))], None
    return _application_rows(application, services.settings), application


def _application_rows(application: Application, settings: Settings) -> list[Row]:
    """What the Developer Portal says. Apart from the first two, a row appears only if something is wrong."""
    rows = [Row("Token", OK, f"Belongs to {application.name}")]
    if application.reads_messages:
        rows.append(Row("Message Content", OK, "On"))
    else:
        rows.append(Row("Message Content", WARNING, f"Off, so nothing is scanned. {INTENT_ADVICE}"))
    if application.interactions_endpoint_url:
        advice = "Discord sends them elsewhere. Clear Interactions Endpoint URL in the Developer Portal."
        rows.append(Row("Commands", FAILED, advice))
    if application.bot_require_code_grant:
        advice = "It will not work. Turn off Requires OAuth2 Code Grant on the Bot page of the Developer Portal."
        rows.append(Row("Invite link", WARNING, advice))
    if not (settings.privacy_policy_url or application.privacy_policy_url):
        rows.append(Row("Privacy policy", WARNING, "Discord's terms require one. Set PRIVACY_POLICY_URL."))
    seconds_off = abs(clock.now() - time.time())
    if seconds_off >= clock.MIN_SECONDS_WORTH_LOGGING:
        rows.append(Row("Clock", WARNING, f"{seconds_off:,.0f} seconds off. The bot goes by Discord's instead."))
    return rows


async def _storage_rows(settings: Settings) -> list[Row]:
    try:
        database = Database(settings.database)
    except PurrviewError as error:
        return [Row("Database", FAILED, str(error))]
    try:
        rows = [await _row("Database", _database(database))]
        if rows[0].state == OK:
            rows.append(await _row("Scan queue", _queue(database)))
    finally:
        await database.close()
    return rows


async def _database(database: Database) -> Finding:
    name = f"SQLite at {database.file}" if database.file else "PostgreSQL"
    await migrate(database)
    try:
        await database.check_writable()
    except DatabaseUnavailable as error:
        return FAILED, f"{name} cannot be written, so nothing is scanned: {error.detail}"
    return OK, name


async def _queue(database: Database) -> Finding:
    try:
        waiting = await Uploads(database).stalled(clock.now())
    except DatabaseUnavailable as error:
        return FAILED, f"It cannot be read: {error.detail}"
    if waiting:
        advice = "Start the bot if it is stopped. If it is running, read its log and restart it."
        return FAILED, f"No scan is finishing, with {counted(waiting, 'upload')} waiting. {advice}"
    return OK, "Nothing is stuck"


async def _decoders(services: Services) -> Finding:
    confinement = await services.pool.confinement()
    state = OK if confinement.complete else WARNING
    return state, confinement.summary


async def _model(services: Services, drawing: bytes) -> Finding:
    model_path = services.settings.model_path
    try:
        await services.model.obtain()
    except PurrviewError as error:
        if model_path:
            raise
        return FAILED, f"{error} Let this host reach Hugging Face, or set MODEL_PATH."
    if not services.uploadfilter:  # which has a row of its own, and would take the local model's place here
        await checks.classify_drawing(services, _as_upload(services, drawing))
    return OK, f"{model_path or 'The default model'} passes its checks"


async def _matcher(services: Services, drawing: bytes) -> Finding:
    await checks.match_shrunk_copy(services, _as_upload(services, drawing))
    return OK, "Recognises a smaller copy"


def _as_upload(services: Services, drawing: bytes) -> PictureFile:
    return PictureFile([drawing], hashlib.sha256(drawing).hexdigest(), services.pool)


async def _nekosia(services: Services) -> Finding:
    await checks.fetch_from_nekosia(services)
    tags = await services.nekosia.tags()
    if not tags:
        raise Unavailable("Nekosia lists no tags.")
    return OK, f"Sends pictures, and has {counted(len(tags), 'tag')}"


async def _engine(engine: Engine, drawing: bytes) -> Finding:
    await engine.search(drawing)
    if isinstance(engine, SauceNao | TraceMoe):
        left = await engine.remaining()
        if left is not None:
            return OK, f"Answers, with {counted(left, 'search', 'searches')} left"
    return OK, "Answers"


async def _uploadfilter(uploadfilter: Uploadfilter, drawing: bytes) -> Finding:
    await uploadfilter.check_file(drawing)
    left = await uploadfilter.remaining()
    return OK, f"Answers, with {counted(left, 'check')} left"


def _unused_service_rows(settings: Settings) -> list[Row]:
    rows = []
    if not settings.danbooru_enabled:
        rows.append(Row("Danbooru", OFF, "DANBOORU_ENABLED turns it off."))
    if not settings.saucenao_api_key:
        rows.append(Row(SauceNao.name, OFF, "Optional. Set SAUCENAO_API_KEY to use it."))
    if not settings.uploadfilter_api_key:
        rows.append(Row(Uploadfilter.name, OFF, "Optional. Set UPLOADFILTER_API_KEY to use it."))
    return rows


def _proxy_rows(settings: Settings) -> list[Row]:
    rows = []
    for name, proxy in (("HTTPS_PROXY", settings.https_proxy), ("HTTP_PROXY", settings.http_proxy)):
        if proxy:
            address = proxy_address(proxy.get_secret_value()).origin()  # without its password
            rows.append(Row("Proxy", SET, f"{name} is {address}"))
    return rows
