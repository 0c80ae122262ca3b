"""The ways in which people may see a picture, each of which a classifier should look at."""

import io
import math
from typing import NamedTuple

from PIL import Image

from bot.imaging.borders import parts_to_judge
from bot.imaging.picture import DARK, LIGHT, Picture, flatten

_MUCH_TRANSPARENCY = 0.1
_STRIP_FROM = 3  # the longer side, in shorter sides
_MOST_PIECES = 48  # for a whole picture, shared between its frames
_MOST_PIECES_OF_A_PART = 4  # a line of text on a plain page is a strip too, once it is trimmed
_SMALLEST_PART = 24  # pixels a side. Less is a smudge, and a classifier's score for it is noise


class ClassifierInput(NamedTuple):
    image: Image.Image  # opaque
    frame: Image.Image  # the frame that it shows, or shows a piece of


def appearances(frame: Image.Image) -> list[Image.Image]:
    """`frame` on a light background, and on a dark one too if much of it is transparent."""
    if frame.mode == "RGB":
        return [frame]
    see_through = sum(frame.getchannel("A").histogram()[:224]) / (frame.width * frame.height)
    return [flatten(frame, colour) for colour in ((LIGHT, DARK) if see_through >= _MUCH_TRANSPARENCY else (LIGHT,))]


def views(picture: Picture) -> list[ClassifierInput]:
    """Views that cover every frame: without its border, in each appearance, and a long strip in overlapping pieces."""
    flats = [
        (frame, flat)
        for frame in picture.frames
        for part in _parts(frame, picture.closeup)
        for flat in appearances(part)
    ]
    most = max(2, _MOST_PIECES // len(flats))
    return [
        ClassifierInput(piece, frame)
        for frame, flat in flats
        for piece in _pieces(flat, most if _is_strip(frame) else min(most, _MOST_PIECES_OF_A_PART))
    ]


def preview(view: ClassifierInput, *, blurred: bool) -> bytes:
    """A small JPEG. Blurred, it is 36 patches of colour: the detail is gone, and cannot be sharpened back."""
    image = view.image
    if blurred:
        image = image.resize((6, 6), Image.Resampling.BOX).resize((160, 160), Image.Resampling.BICUBIC)
    out = io.BytesIO()
    image.save(out, "JPEG", quality=80)
    return out.getvalue()


def _parts(frame: Image.Image, closeup: Image.Image | None) -> list[Image.Image]:
    parts = [frame if box == (0, 0, *frame.size) else frame.crop(box) for box in parts_to_judge(frame)]
    if closeup:
        parts[-1] = closeup
    return [part for part in parts if min(part.size) >= _SMALLEST_PART] or [frame]


def _is_strip(image: Image.Image) -> bool:
    return max(image.size) >= min(image.size) * _STRIP_FROM


def _pieces(image: Image.Image, most: int) -> list[Image.Image]:
    if not _is_strip(image):
        return [image]
    shorter, longer = sorted(image.size)
    count = min(most, math.ceil(longer / max(shorter, 32)))
    if count == 1:
        return [image]
    length = min(longer, math.ceil(1.4 * longer / count))
    starts = [round(step * (longer - length) / (count - 1)) for step in range(count)]
    if image.height > image.width:
        return [image.crop((0, start, shorter, start + length)) for start in starts]
    return [image.crop((start, 0, start + length, shorter)) for start in starts]
