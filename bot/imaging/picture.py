"""A decoded picture, and the ways in which decoding fails."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from PIL import Image, ImageStat

from bot.errors import PurrviewError

MAX_PIXELS = 100_000_000
FORMATS = "JPEG, PNG, GIF, WebP, AVIF, HEIC, BMP, TIFF, MP4, MOV or WebM"
LIGHT, DARK = (255, 255, 255), (32, 32, 36)  # what Discord's themes put behind transparent art


class PictureError(PurrviewError):
    """The bytes give no picture."""

    def __reduce__(self) -> tuple[Any, ...]:
        """To come back from the worker process as it is, whatever arguments its class takes."""
        return type(self).__new__, (type(self), *self.args)


class NotAPicture(PictureError):
    def __init__(self) -> None:
        super().__init__(f"That file is not a picture or video in a supported format ({FORMATS}).")


class WebPage(PictureError):
    def __init__(self) -> None:
        super().__init__("That is a web page, not a picture. Open it and copy the address of the picture itself.")


class SoundOnly(PictureError):
    def __init__(self) -> None:
        super().__init__("That file has sound but no picture.")


class Damaged(PictureError):
    def __init__(self) -> None:
        super().__init__("That picture is damaged and cannot be read.")


class TooManyPixels(PictureError):
    def __init__(self, what: str = "That picture", limit: int = MAX_PIXELS) -> None:
        super().__init__(f"{what} is over the limit of {limit // 1_000_000:,} megapixels.")


class TooManyFrames(PictureError):
    def __init__(self, limit: int) -> None:
        super().__init__(f"That animation or video is over the limit of {limit:,} frames.")


class NotEnoughMemory(PictureError):
    def __init__(self) -> None:
        super().__init__("That file takes more memory than Purrview's host has free. A smaller copy would work.")


class DecoderFailed(PictureError):
    def __init__(self) -> None:
        super().__init__("That file could not be read: its decoder crashed or took too long, twice.")


@dataclass(frozen=True)
class Picture:
    """The distinct frames of a file: small, upright, RGB or RGBA, and without metadata."""

    frames: tuple[Image.Image, ...]
    seconds: tuple[float, ...] = ()  # how long each frame's scene is shown; empty for a still
    unseen: str | None = None  # if a bound cut the work short, a sentence that says how much was seen
    timed_out: bool = False  # that bound was the clock, so the same file may give other frames another time
    closeup: Image.Image | None = None  # a still's picture inside a border so wide that its frame shows too little

    @cached_property
    def cover(self) -> Image.Image:
        """The frame to search by: the first that has a fair part of the detail of the richest."""
        if len(self.frames) == 1:
            return self.frames[0]
        detail = [max(_contrast(flatten(frame, colour)) for colour in (LIGHT, DARK)) for frame in self.frames]
        return next(frame for frame, amount in zip(self.frames, detail, strict=True) if amount >= max(detail) / 2)


def flatten(frame: Image.Image, colour: tuple[int, int, int]) -> Image.Image:
    """`frame` as it looks on a background."""
    if frame.mode == "RGB":
        return frame
    flat = Image.new("RGB", frame.size, colour)
    flat.paste(frame, mask=frame)
    return flat


def _contrast(frame: Image.Image) -> float:
    return max(ImageStat.Stat(frame).stddev)
