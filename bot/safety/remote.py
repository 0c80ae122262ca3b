"""Uploadfilter as a classifier."""

from PIL import Image

from bot.clients.uploadfilter import Uploadfilter
from bot.domain import Sensitivity
from bot.imaging.pool import Pool
from bot.imaging.shrink import as_png
from bot.net.errors import Refused, ServiceError
from bot.safety.verdict import CouldNotTell, NoClassifier, Scale, Score, Thresholds

SCALE: Scale = {
    Sensitivity.relaxed: Thresholds(0.5, 0.9),
    Sensitivity.normal: Thresholds(0.2, 0.8, heed_objection=True),
    Sensitivity.strict: Thresholds(0.1, 0.6, heed_objection=True),
}


class UploadfilterClassifier:
    """Sends a view to Uploadfilter, and turns its answer into a score."""

    name = Uploadfilter.name

    def __init__(self, client: Uploadfilter, pool: Pool) -> None:
        self._client = client
        self._pool = pool

    @property
    def trouble(self) -> str | None:
        return self._client.trouble

    async def rate(self, view: Image.Image) -> Score:
        if self.trouble:
            raise NoClassifier
        png = await self._pool.run(as_png, view)
        try:
            nudity = await self._client.check_file(png)
        except Refused as error:
            raise CouldNotTell(error.message) from error
        except ServiceError as error:
            raise NoClassifier from error
        return Score(self.name, nudity.value, SCALE, objection=nudity.classification_code > 0)
