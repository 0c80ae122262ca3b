"""Everything that works without Discord, built once and closed in reverse."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from pydantic import SecretStr

from bot.clients.application import Applications
from bot.clients.danbooru import Danbooru
from bot.clients.fluffle import Fluffle
from bot.clients.nekosia import Nekosia
from bot.clients.saucenao import SauceNao
from bot.clients.tracemoe import TraceMoe
from bot.clients.uploadfilter import Uploadfilter
from bot.config import Settings
from bot.gallery import Gallery
from bot.imaging.loader import Loader
from bot.imaging.pool import Pool
from bot.net.retry import RetryPolicy
from bot.net.web import Web
from bot.safety.gate import Gate
from bot.safety.judge import Judge
from bot.safety.local import LocalModel
from bot.safety.remote import UploadfilterClassifier
from bot.sources.background import BackgroundSearch
from bot.sources.link_reader import LinkReader
from bot.sources.search import Engine, Search
from bot.tasks import Tasks


@dataclass(frozen=True)
class Services:
    """The parts that the cogs and the terminal commands share."""

    settings: Settings
    tasks: Tasks
    pool: Pool
    loader: Loader
    applications: Applications
    nekosia: Nekosia
    uploadfilter: Uploadfilter | None
    model: LocalModel
    judge: Judge
    gallery: Gallery
    search: Search
    background_search: BackgroundSearch


def other_engines(settings: Settings, web: Web) -> list[Engine]:
    """The engines with a daily quota, which are asked when Fluffle and Danbooru have nothing."""
    engines: list[Engine] = []
    if settings.saucenao_api_key:
        engines.append(SauceNao(web, settings.saucenao_api_key.get_secret_value()))
    engines.append(TraceMoe(web, _revealed(settings.tracemoe_api_key)))
    return engines


@asynccontextmanager
async def open_services(settings: Settings, retry: RetryPolicy | None = None) -> AsyncIterator[Services]:
    """Build the services, and close them when the block ends."""
    async with AsyncExitStack() as stack:
        web = Web(settings.contact, retry, settings.share)
        stack.push_async_callback(web.close)
        pool = Pool(memory_limit_mb=settings.memory_limit_mb)
        stack.callback(pool.close)
        tasks = Tasks()
        stack.push_async_callback(tasks.close)

        uploadfilter = None
        remote_classifier = None
        if settings.uploadfilter_api_key:
            uploadfilter = Uploadfilter(web, settings.uploadfilter_api_key.get_secret_value())
            remote_classifier = UploadfilterClassifier(uploadfilter, pool)
        model = LocalModel(settings, web, pool)
        judge = Judge(pool, model, remote_classifier)

        loader = Loader(web, pool)
        gate = Gate(loader, judge)
        nekosia = Nekosia(web)
        search = _build_search(settings, web, loader, pool, gate)
        yield Services(
            settings=settings,
            tasks=tasks,
            pool=pool,
            loader=loader,
            applications=Applications(web),
            nekosia=nekosia,
            uploadfilter=uploadfilter,
            model=model,
            judge=judge,
            gallery=Gallery(nekosia, gate, tasks),
            search=search,
            background_search=BackgroundSearch(search),
        )


def _build_search(settings: Settings, web: Web, loader: Loader, pool: Pool, gate: Gate) -> Search:
    danbooru = None
    beside_fluffle: list[Engine] = []
    if settings.danbooru_enabled:
        danbooru = Danbooru(web, settings.danbooru_user_id)
        beside_fluffle.append(danbooru)
    return Search(
        Fluffle(web),
        other_engines(settings, web),
        loader,
        pool,
        gate,
        beside_first=beside_fluffle,
        link_reader=LinkReader(web, danbooru),
    )


def _revealed(key: SecretStr | None) -> str | None:
    return key.get_secret_value() if key else None
