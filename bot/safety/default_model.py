"""Fetching the default model, once."""

import asyncio
import dataclasses
import hashlib
import tempfile
from dataclasses import dataclass
from pathlib import Path

from bot.config import Settings
from bot.i18n import Sentences, message
from bot.net.addresses import chosen_by_operator
from bot.net.errors import DownloadError
from bot.net.web import Web
from bot.safety.network import ModelError

DOWNLOAD_SECONDS = 900


@dataclass(frozen=True)
class HubFile:
    """One exact file of a repository on the Hugging Face hub."""

    repository: str
    revision: str
    path: str
    sha256: str

    async def stored(self, settings: Settings) -> Path | None:
        """Its place on disk, if it is there and intact."""
        place = self._place(settings)
        stored_sha256 = await asyncio.to_thread(_sha256, place)
        return place if stored_sha256 == self.sha256 else None

    async def fetch(self, settings: Settings, web: Web) -> Path:
        """Download it, check it, and return its place on disk."""
        if settings.hf_hub_offline:
            raise ModelError(message("The default model is not downloaded, since `HF_HUB_OFFLINE` is set."))
        url = f"{settings.hf_endpoint.rstrip('/')}/{self.repository}/resolve/{self.revision}/{self.path}"
        patient_retry = dataclasses.replace(web.retry, seconds=DOWNLOAD_SECONDS)
        try:
            with chosen_by_operator():
                answer = await web.download(url, retry=patient_retry)
        except DownloadError as error:
            raise ModelError(Sentences(message("The default model did not arrive."), error.message)) from error
        if answer.sha256 != self.sha256:
            raise ModelError(message("The downloaded model does not have the expected SHA-256, and was thrown away."))
        await asyncio.to_thread(_save, self._place(settings), answer.body)
        return self._place(settings)

    def _place(self, settings: Settings) -> Path:
        return settings.data_dir / "models" / Path(self.path).name


DEFAULT_MODEL = HubFile(
    repository="OwenElliott/image-safety-classifier-s",
    revision="015042b0eab17f1b17f2986527386346fb0d94be",
    path="onnx/image-safety-classifier-s.onnx",
    sha256="fef443ed68ae25ed693b6fef9e456071692ed3963cff4168acb39c3de6f017e7",
)


def _sha256(path: Path) -> str | None:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _save(path: Path, data: bytes) -> None:
    """Write the file whole or not at all, since several processes may share the folder."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as drafts:
            draft = Path(drafts, path.name)
            draft.write_bytes(data)
            draft.replace(path)
    except OSError as error:
        raise ModelError(message("The model cannot be saved in `DATA_DIR`: {cause}.", cause=error.strerror)) from error
