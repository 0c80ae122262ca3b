"""A decoded picture, and the ways in which decoding fails."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from PIL import Image, ImageStat

from bot.errors import PurrviewError
from bot.i18n import Listed
from bot.imaging import notices

MAX_PIXELS = 100_000_000
_FORMAT_NAMES = ("JPEG", "PNG", "GIF", "WebP", "AVIF", "HEIC", "BMP", "TIFF", "MP4", "MOV", "WebM")
FORMATS = f"{', '.join(_FORMAT_NAMES[:-1])} or {_FORMAT_NAMES[-1]}"

# The backgrounds that Discord's two themes put behind transparent art.
LIGHT = (255, 255, 255)
DARK = (32, 32, 36)

# What `TooManyPixels` can be about.
A_PICTURE = "That picture"
A_VIDEO = "That video"
AN_ANIMATION = "That animation, over all its frames,"


class PictureError(PurrviewError):
    """The bytes give no picture."""

    def __reduce__(self) -> tuple[Any, ...]:
        # A copy has the same message and details, whatever arguments the subclass takes.
        return type(self).__new__, (type(self), *self.args), vars(self)


class NotAPicture(PictureError):
    """The file is in none of the formats that are read."""

    def __init__(self) -> None:
        super().__init__(notices.NOT_A_PICTURE(formats=Listed(_FORMAT_NAMES, len(_FORMAT_NAMES))))


class WebPage(PictureError):
    """The file is HTML, as when a link leads to the page around a picture."""

    def __init__(self) -> None:
        super().__init__(notices.WEB_PAGE())


class SoundOnly(PictureError):
    """The file is in a video's container, but has no video track."""

    def __init__(self) -> None:
        super().__init__(notices.SOUND_ONLY())


class Damaged(PictureError):
    """The file starts like a picture, but its decoder rejects it."""

    def __init__(self) -> None:
        super().__init__(notices.DAMAGED())


class TooManyPixels(PictureError):
    """The file's header states a size that is past the limit."""

    NOTICES: ClassVar = {
        A_PICTURE: notices.PICTURE_TOO_LARGE,
        A_VIDEO: notices.VIDEO_TOO_LARGE,
        AN_ANIMATION: notices.ANIMATION_TOO_LARGE,
    }

    def __init__(self, what: str = A_PICTURE, limit: int = MAX_PIXELS) -> None:
        self.what = what
        self.limit = limit
        megapixels = limit // 1_000_000
        if what in self.NOTICES:
            super().__init__(self.NOTICES[what](limit=megapixels))
        else:
            super().__init__(f"{what} is over the limit of {megapixels:,} megapixels.")


class TooManyFrames(PictureError):
    """An animation or a video is longer than the limit."""

    def __init__(self, limit: int) -> None:
        self.limit = limit
        super().__init__(notices.TOO_MANY_FRAMES(limit=limit))


class NotEnoughMemory(PictureError):
    """The host has no room to decode the file."""

    def __init__(self) -> None:
        super().__init__(notices.NOT_ENOUGH_MEMORY())


class TooSlow(PictureError):
    """The file used up its budget of CPU time."""

    def __init__(self) -> None:
        super().__init__(notices.TOO_SLOW())


class FileChanged(PictureError):
    """A slow file was fetched again when its turn came, and was no longer the same."""

    def __init__(self) -> None:
        super().__init__(notices.FILE_CHANGED())


class DecoderFailed(PictureError):
    """Two worker processes in a row died or talked nonsense over this file."""

    def __init__(self) -> None:
        super().__init__(notices.DECODER_CRASHED())


class DecoderBug(PictureError):
    """The fault lies with the bot or its installation rather than with the file. It has been logged."""

    def __init__(self) -> None:
        super().__init__(notices.DECODER_BUG())


@dataclass(frozen=True)
class Picture:
    """The distinct frames of a file: small, upright, RGB or RGBA, and without metadata."""

    frames: tuple[Image.Image, ...]
    seconds: tuple[float, ...] = ()  # how long each frame's scene is shown; empty for a still
    unseen: str | None = None  # if a bound cut the work short, a sentence that says how much was seen
    timed_out: bool = False  # that bound was the clock, so the same file may give other frames another time
    closeup: Image.Image | None = None  # a still's picture inside a border so wide that its frame shows too little
    panels: tuple[Image.Image, ...] = ()  # of a still that is a page, each with the detail of a picture of its own

    @cached_property
    def cover(self) -> Image.Image:
        """The frame to search by: the first that has a fair part of the detail of the richest."""
        if len(self.frames) == 1:
            return self.frames[0]
        contrasts = [_contrast(frame) for frame in self.frames]
        enough = max(contrasts) / 2
        return next(frame for frame, contrast in zip(self.frames, contrasts, strict=True) if contrast >= enough)


def flatten(frame: Image.Image, colour: tuple[int, int, int]) -> Image.Image:
    """`frame` as it looks on a background."""
    if frame.mode == "RGB":
        return frame
    flat = Image.new("RGB", frame.size, colour)
    flat.paste(frame, mask=frame)
    return flat


def _contrast(frame: Image.Image) -> float:
    """The spread of the liveliest channel, on the background that shows the frame best."""
    on_light = ImageStat.Stat(flatten(frame, LIGHT)).stddev
    on_dark = ImageStat.Stat(flatten(frame, DARK)).stddev
    return max(*on_light, *on_dark)
