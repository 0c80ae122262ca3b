"""Going through every frame of a GIF, an APNG, or an animated WebP or AVIF."""

import itertools
from collections.abc import Iterator
from contextlib import suppress

from PIL import Image, ImageFile

from bot.imaging import changes, colour, sampling
from bot.imaging.content import Content
from bot.imaging.opening import is_cut, load, upright
from bot.imaging.picture import Picture
from bot.imaging.scenes import Scenes
from bot.imaging.shrink import shrink, target_size

_ANIMATED = ("GIF", "PNG", "WEBP", "AVIF")  # the further images in a TIFF, MPO or HEIC are not shown
_MOTION = 0.04  # a frame of which more than this is new is looked at, however lively the animation


def count_frames(image: Image.Image, most: int) -> int:
    """Counting may stop once it is past `most`."""
    if image.format != "GIF":
        return getattr(image, "n_frames", 1) if image.format in _ANIMATED else 1
    count = 1
    with suppress(EOFError, IndexError, ValueError, OSError):
        # Unlike `n_frames`, this keeps its count when the file is cut, and it decodes nothing.
        for count in itertools.count(1):
            if count > most:
                break
            image._seek(count, update_image=False)  # type: ignore[attr-defined]
    return count


def scenes_of(image: ImageFile.ImageFile, data: Content, count: int) -> Picture:
    scenes, budget = Scenes(_MOTION if count > sampling.SHORT else 0), sampling.TimeBudget()
    to_srgb, at = colour.to_srgb(image, data), 0.0

    def shrunk() -> Image.Image:
        return upright(to_srgb(shrink(image, target_size(image.size, sampling.MAX_FRAME_PIXELS))), image)

    for done, seconds in enumerate(_each_frame(image, count), 1):
        scenes.add(changes.Grid(to_srgb(_tiny(image))), at, seconds, shrunk)
        at += seconds
        if done < count and budget.spent >= 1:
            unseen = f"Only the first {done:,} of its {count:,} frames were checked, since it takes too long to read."
            return scenes.picture(unseen, timed_out=True)
    return scenes.picture()


def _each_frame(image: ImageFile.ImageFile, count: int) -> Iterator[float]:
    """Loads each frame into `image` in turn, and yields for how many seconds it is shown."""
    for position in range(count):
        try:
            image.seek(position)
            whole = load(image)
        except (EOFError, OSError, SyntaxError) as error:
            if position == 0 or not (isinstance(error, EOFError) or is_cut(error)):
                raise
            whole = False
        image.tile = []
        milliseconds = image.info.get("duration") or 0
        yield milliseconds / 1000 if milliseconds > 10 else 0.1  # as browsers slow down the hastiest
        if not whole:
            return


def _tiny(image: Image.Image) -> Image.Image:
    if image.mode == "RGB" and not image.has_transparency_data:
        return image.resize(changes.SIZE, Image.Resampling.BOX, reducing_gap=2)
    return shrink(image, changes.SIZE)
