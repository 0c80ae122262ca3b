"""The picture that is searched, and what can be told from it alone. Everything here blocks."""

import hashlib
import io
from dataclasses import dataclass, field
from typing import Self

from PIL import Image, ImageFilter, ImageStat

from bot.imaging.picture import flatten
from bot.imaging.shrink import as_png
from bot.matching import art_inside

LEAST_CONTRAST = 8  # of 255: the deviation among the 8x8 patches of colour that trace.moe compares
MOST_TRANSPARENCY = 0.25


@dataclass(frozen=True)
class Query:
    png: bytes = field(repr=False)
    sha256: str

    @classmethod
    def of(cls, frame: Image.Image) -> Self:
        png = as_png(frame)
        return cls(png, hashlib.sha256(png).hexdigest())

    def frame(self) -> Image.Image:
        (frame := Image.open(io.BytesIO(self.png), formats=["PNG"])).load()
        return frame


def cut_out(query: Query) -> Query | None:
    """The art alone, if it sits in a border, under a caption or in a screenshot."""
    frame = query.frame()
    if _transparency(frame) > MOST_TRANSPARENCY:  # art is published on transparency, so that is no border
        return None
    art = art_inside(frame)
    return Query.of(art) if art else None


def could_be_a_frame(query: Query) -> bool:
    """trace.moe lays a picture on black and sees only patches of colour, so line art equals any blank frame."""
    frame = query.frame()
    if _transparency(frame) > MOST_TRANSPARENCY:
        return False
    small = flatten(frame, (0, 0, 0)).resize((128, 128), Image.Resampling.BOX)
    without_lines = (small.filter(ImageFilter.MaxFilter(5)), small.filter(ImageFilter.MinFilter(5)))  # dark, light
    return all(_contrast(image) >= LEAST_CONTRAST for image in (small, *without_lines))


def _transparency(frame: Image.Image) -> float:
    return 1 - ImageStat.Stat(frame.getchannel("A")).mean[0] / 255 if frame.mode == "RGBA" else 0


def _contrast(image: Image.Image) -> float:
    return max(ImageStat.Stat(image.resize((8, 8), Image.Resampling.BOX)).stddev)
