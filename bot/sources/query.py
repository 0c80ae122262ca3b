"""The picture that is searched, and what can be told from it alone. Everything here blocks."""

import hashlib
import io
from dataclasses import dataclass, field
from typing import Self

from PIL import Image, ImageFilter, ImageStat

from bot.imaging.picture import flatten
from bot.imaging.shrink import as_png
from bot.matching import art_inside

MIN_FRAME_CONTRAST = 8  # of 255: the deviation among the 8x8 patches of colour that trace.moe compares
MAX_TRANSPARENT_SHARE = 0.25


@dataclass(frozen=True)
class Query:
    """The small copy of a picture that the engines are asked about."""

    png: bytes = field(repr=False)
    sha256: str

    @classmethod
    def of(cls, frame: Image.Image) -> Self:
        """The query for a frame that has been shrunk already."""
        png = as_png(frame)
        return cls(png, hashlib.sha256(png).hexdigest())

    def frame(self) -> Image.Image:
        """The pixels again. The bot wrote this PNG itself, so it needs no confined decoder."""
        frame = Image.open(io.BytesIO(self.png), formats=["PNG"])
        frame.load()
        return frame


def cut_out(query: Query) -> Query | None:
    """The art alone, if it sits in a border, under a caption or in a screenshot."""
    frame = query.frame()
    if _transparent_share(frame) > MAX_TRANSPARENT_SHARE:  # art is published on transparency, so that is no border
        return None
    art = art_inside(frame)
    return Query.of(art) if art else None


def could_be_a_frame(query: Query) -> bool:
    """Whether trace.moe can tell the picture from a blank frame.

    It lays a picture on black and sees only patches of colour, so to it, line art equals any blank frame.
    """
    frame = query.frame()
    if _transparent_share(frame) > MAX_TRANSPARENT_SHARE:
        return False
    small = flatten(frame, (0, 0, 0)).resize((128, 128), Image.Resampling.BOX)
    without_dark_lines = small.filter(ImageFilter.MaxFilter(5))
    without_light_lines = small.filter(ImageFilter.MinFilter(5))
    return all(_contrast(image) >= MIN_FRAME_CONTRAST for image in (small, without_dark_lines, without_light_lines))


def _transparent_share(frame: Image.Image) -> float:
    if frame.mode != "RGBA":
        return 0
    mean_alpha = ImageStat.Stat(frame.getchannel("A")).mean[0]
    return 1 - mean_alpha / 255


def _contrast(image: Image.Image) -> float:
    patches = image.resize((8, 8), Image.Resampling.BOX)
    return max(ImageStat.Stat(patches).stddev)
