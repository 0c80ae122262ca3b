"""Everything that works without Discord, built once and closed in reverse."""

from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass

from bot.clients.application import Applications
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
from bot.sources.search import Engine, Search
from bot.tasks import Tasks


@dataclass(frozen=True)
class Services:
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
    """The engines that are asked when Fluffle has nothing."""
    engines: list[Engine] = []
    if key := settings.saucenao_api_key:
        engines.append(SauceNao(web, key.get_secret_value()))
    key = settings.tracemoe_api_key
    engines.append(TraceMoe(web, key.get_secret_value() if key else None))
    return engines


@asynccontextmanager
async def open_services(settings: Settings, retry: RetryPolicy | None = None) -> AsyncIterator[Services]:
    async with AsyncExitStack() as stack:
        web, pool, tasks = Web(settings.contact, retry, settings.share), Pool(), Tasks()
        stack.push_async_callback(web.close)
        stack.callback(pool.close)
        stack.push_async_callback(tasks.close)

        key = settings.uploadfilter_api_key
        uploadfilter = Uploadfilter(web, key.get_secret_value()) if key else None
        model, loader, nekosia = LocalModel(settings, web, pool), Loader(web, pool), Nekosia(web)
        judge = Judge(pool, model, UploadfilterClassifier(uploadfilter, pool) if uploadfilter else None)
        gate = Gate(loader, judge)
        search = Search(Fluffle(web), other_engines(settings, web), loader, pool, gate)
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
