"""The classifier that runs on the bot's own host."""

import asyncio
import logging
from pathlib import Path

from PIL import Image

from bot.config import Settings
from bot.i18n import Duration, message
from bot.i18n.codes import Coded
from bot.imaging.heap import release_library_pages, return_freed_memory
from bot.imaging.pool import Pool
from bot.net.web import Web
from bot.safety.default_model import DEFAULT_MODEL, HubFile
from bot.safety.network import SCALE, ModelError, Network, RuntimeMissing
from bot.safety.verdict import CouldNotTell, NoClassifier, Score

log = logging.getLogger(__name__)
MAX_PAUSE_SECONDS = 3600

_MODEL_FAILED = Coded("classifier.model_failed", "The model failed on this picture. The host's log has the details.")


class LocalModel:
    """The model that `MODEL_PATH` names, or else the default one, which is downloaded once."""

    name: str = message("Local model")

    def __init__(self, settings: Settings, web: Web, pool: Pool, default: HubFile = DEFAULT_MODEL) -> None:
        self._settings = settings
        self._web = web
        self._pool = pool
        self._default = default
        self._network: Network | None = None
        self._why_not: str = message("The model is still being downloaded.")

    @property
    def trouble(self) -> str | None:
        """Why there is no model yet, if there is none."""
        return None if self._network else self._why_not

    async def load(self) -> None:
        """Use the model that is on disk, if there is one. A `MODEL_PATH` that does not work is an error."""
        if self._settings.model_path:
            await self._use_the_hosts_own(self._settings.model_path)
            return
        stored = await self._default.stored(self._settings)
        if stored:
            try:
                await self._use(stored)
            except ModelError as error:
                self._why_not = error.message

    async def obtain(self) -> None:
        """Make sure of a model, by downloading the default one if need be."""
        if not self._network:
            await self.load()
        if not self._network:
            stored = await self._default.stored(self._settings)
            await self._use(stored or await self._default.fetch(self._settings, self._web))

    async def keep_trying(self, pause: float = 60) -> None:
        """Try to obtain a model until it works, with ever longer pauses."""
        while not self._network:
            try:
                await self.obtain()
                log.info("The local model is ready")
            except ModelError as error:
                self._why_not = error.message
                log.warning("No local model. %s Next try in %s", error, Duration(pause))
                await asyncio.sleep(pause)
                pause = min(2 * pause, MAX_PAUSE_SECONDS)

    async def rate(self, view: Image.Image) -> Score:
        """Score one view."""
        if not self._network:
            raise NoClassifier
        try:
            value = await self._pool.run(self._network.score, view)
        except ModelError as error:
            log.warning("The local model failed. %s", error)
            raise CouldNotTell(_MODEL_FAILED()) from error
        return Score(self.name, value, SCALE)

    async def _use_the_hosts_own(self, path: Path) -> None:
        try:
            await self._use(path)
        except RuntimeMissing:
            raise
        except ModelError as error:
            raise ModelError(f"MODEL_PATH should be a working ONNX classifier. {error}") from error

    async def _use(self, path: Path) -> None:
        self._network = await asyncio.to_thread(Network, path)
        await asyncio.to_thread(return_freed_memory)  # loading made several copies of the weights
        await asyncio.to_thread(release_library_pages)
