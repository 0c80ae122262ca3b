"""OpenCV, imported when it is first used: a bot with nothing to compare should not pay for its memory."""

from typing import TYPE_CHECKING

__all__ = ["cv2"]


class _LazyOpenCV:
    """Stands in for the module, and keeps each name that it has fetched from it."""

    def __getattr__(self, name: str) -> object:
        import cv2

        cv2.setNumThreads(1)  # pictures are spread over threads already
        value = getattr(cv2, name)
        setattr(self, name, value)
        return value


if TYPE_CHECKING:
    import cv2
else:
    cv2 = _LazyOpenCV()
