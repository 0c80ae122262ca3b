"""OpenCV, imported when it is first used: a bot with nothing to compare should not pay for its memory."""

from typing import TYPE_CHECKING

__all__ = ["cv2"]


class _Deferred:
    def __getattr__(self, name: str) -> object:
        import cv2

        cv2.setNumThreads(1)  # pictures are spread over threads already
        setattr(self, name, value := getattr(cv2, name))
        return value


if TYPE_CHECKING:
    import cv2
else:
    cv2 = _Deferred()
