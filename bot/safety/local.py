"""The classifier that runs on the bot's own host."""

import asyncio
import logging
from pathlib import Path

from PIL import Image

from bot.config import Settings
from bot.imaging.pool import Pool
from bot.imaging.resources import return_freed_memory
from bot.net.web import Web
from bot.safety.default_model import DEFAULT_MODEL, HubFile
from bot.safety.network import SCALE, ModelError, Network
from bot.safety.verdict import CouldNotTell, NoClassifier, Score
from bot.wording import duration

log = logging.getLogger(__name__)
LONGEST_PAUSE = 3600


class LocalModel:
    name = "Local model"

    def __init__(self, settings: Settings, web: Web, pool: Pool, default: HubFile = DEFAULT_MODEL) -> None:
        self._settings, self._web, self._pool, self._default = settings, web, pool, default
        self._network: Network | None = None
        self._why_not = "The model is still being downloaded."

    @property
    def trouble(self) -> str | None:
        return None if self._network else self._why_not

    async def load(self) -> None:
        """Use the model that is on disk, if there is one. A `MODEL_PATH` that does not work is an error."""
        if self._settings.model_path:
            try:
                await self._use(self._settings.model_path)
            except ModelError as error:
                raise ModelError(f"MODEL_PATH should be a working ONNX classifier. {error}") from error
        elif stored := await self._default.stored(self._settings):
            try:
                await self._use(stored)
            except ModelError as error:
                self._why_not = str(error)

    async def obtain(self) -> None:
        """Make sure of a model, by downloading the default one if need be."""
        if not self._network:
            await self.load()
        if not self._network:
            stored = await self._default.stored(self._settings)
            await self._use(stored or await self._default.fetch(self._settings, self._web))

    async def keep_trying(self, pause: float = 60) -> None:
        while not self._network:
            try:
                await self.obtain()
                log.info("The local model is ready")
            except ModelError as error:
                self._why_not = str(error)
                log.warning("No local model. %s Next try in %s", error, duration(pause))
                await asyncio.sleep(pause)
                pause = min(2 * pause, LONGEST_PAUSE)

    async def rate(self, view: Image.Image) -> Score:
        if not self._network:
            raise NoClassifier
        try:
            return Score(self.name, await self._pool.run(self._network.score, view), SCALE)
        except ModelError as error:
            raise CouldNotTell(str(error)) from error

    async def _use(self, path: Path) -> None:
        self._network = await asyncio.to_thread(Network, path)
        await asyncio.to_thread(return_freed_memory)  # loading made several copies of the weights
