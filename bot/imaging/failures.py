"""Remembering the files that could not be decoded, so that the same bytes are not tried over and over."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager

from cachetools import TTLCache

from bot.imaging.picture import DecoderBug, FileChanged, NotEnoughMemory, PictureError

_MAX_REMEMBERED = 2000
_REMEMBERED_SECONDS = 3600


class Failures:
    """Why each file failed, by its SHA-256."""

    def __init__(self) -> None:
        self._errors: TTLCache[str, PictureError] = TTLCache(_MAX_REMEMBERED, _REMEMBERED_SECONDS)

    @contextmanager
    def remembering(self, sha256: str) -> Iterator[None]:
        """Raise at once for a file that has failed before, and otherwise note how the work inside fails."""
        # Copies are kept and raised, because a traceback would keep the file's bytes alive.
        known = self._errors.get(sha256)
        if known:
            raise copy.copy(known)
        try:
            yield
        except NotEnoughMemory, DecoderBug, FileChanged:
            raise  # these are not the fault of the bytes, so another try may go better
        except PictureError as error:
            self._errors[sha256] = copy.copy(error)
            raise
