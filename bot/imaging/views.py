"""The ways in which people may see a picture, each of which a classifier should look at."""

import io
import math
from typing import NamedTuple

from PIL import Image

from bot.imaging.borders import parts_to_judge, size_of
from bot.imaging.picture import DARK, LIGHT, Picture, flatten

_MAX_SEE_THROUGH_ALPHA = 223
_MIN_SEE_THROUGH_SHARE = 0.1  # of a frame, from which the background changes how it looks
_MIN_PART_SIDE = 24  # anything smaller is a smudge, and a classifier's score for it is noise

_MIN_STRIP_RATIO = 3  # of the longer side to the shorter
_MAX_PIECES_PER_PICTURE = 48  # shared between its frames
_MAX_PIECES_PER_PART = 4  # a line of text on a plain page is a strip too, once it is trimmed
_MIN_PIECE_STEP = 32
_PIECE_LENGTH_IN_STEPS = 1.4  # so that neighbours overlap

_BLURRED_PATCHES = (6, 6)
_BLURRED_SIZE = (160, 160)


class ClassifierInput(NamedTuple):
    """One view of a picture."""

    image: Image.Image  # opaque
    frame: Image.Image  # the frame that it shows, or shows a piece of


def appearances(frame: Image.Image) -> list[Image.Image]:
    """`frame` on a light background, and on a dark one too if much of it is transparent."""
    if frame.mode == "RGB":
        return [frame]
    see_through_pixels = sum(frame.getchannel("A").histogram()[: _MAX_SEE_THROUGH_ALPHA + 1])
    if see_through_pixels / (frame.width * frame.height) < _MIN_SEE_THROUGH_SHARE:
        return [flatten(frame, LIGHT)]
    return [flatten(frame, LIGHT), flatten(frame, DARK)]


def views(picture: Picture) -> list[ClassifierInput]:
    """Views that cover every frame: without its border, in each appearance, a strip in pieces and a page in panels."""
    whole_views = []
    for frame in picture.frames:
        for part in _parts(frame, picture.closeup):
            whole_views += [ClassifierInput(image, frame) for image in appearances(part)]

    pieces_per_view = max(2, _MAX_PIECES_PER_PICTURE // len(whole_views))
    found = []
    for image, frame in whole_views:
        max_pieces = pieces_per_view
        if not is_strip(frame):
            max_pieces = min(pieces_per_view, _MAX_PIECES_PER_PART)
        found += [ClassifierInput(piece, frame) for piece in _pieces(image, max_pieces)]

    for panel in picture.panels:
        found += [ClassifierInput(image, picture.frames[0]) for image in appearances(panel)]
    return found


def preview(view: ClassifierInput, *, blurred: bool) -> bytes:
    """A small JPEG. Blurred, it is 36 patches of colour: the detail is gone, and cannot be sharpened back."""
    image = view.image
    if blurred:
        patches = image.resize(_BLURRED_PATCHES, Image.Resampling.BOX)
        image = patches.resize(_BLURRED_SIZE, Image.Resampling.BICUBIC)
    out = io.BytesIO()
    image.save(out, "JPEG", quality=80)
    return out.getvalue()


def is_strip(image: Image.Image) -> bool:
    """Whether an image is so long that it is judged in pieces."""
    return max(image.size) >= min(image.size) * _MIN_STRIP_RATIO


def _parts(frame: Image.Image, closeup: Image.Image | None) -> list[Image.Image]:
    parts = []
    for box in parts_to_judge(frame):
        if size_of(box) == frame.size:
            parts.append(frame)
        else:
            parts.append(frame.crop(box))
    if closeup:
        parts[-1] = closeup
    large_parts = [part for part in parts if min(part.size) >= _MIN_PART_SIDE]
    return large_parts or [frame]


def _pieces(image: Image.Image, max_pieces: int) -> list[Image.Image]:
    if not is_strip(image):
        return [image]
    shorter, longer = sorted(image.size)
    count = min(max_pieces, math.ceil(longer / max(shorter, _MIN_PIECE_STEP)))
    if count == 1:
        return [image]
    length = min(longer, math.ceil(_PIECE_LENGTH_IN_STEPS * longer / count))
    starts = [round(step * (longer - length) / (count - 1)) for step in range(count)]
    if image.height > image.width:
        return [image.crop((0, start, shorter, start + length)) for start in starts]
    return [image.crop((start, 0, start + length, shorter)) for start in starts]
