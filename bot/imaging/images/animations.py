"""Going through every frame of a GIF, an APNG, or an animated WebP or AVIF."""

import struct
from collections.abc import Iterator
from contextlib import suppress

from PIL import Image, ImageFile

from bot.imaging import notices
from bot.imaging.content import Content
from bot.imaging.images import colour
from bot.imaging.images.opening import is_cut, load, require_within_limit, upright
from bot.imaging.picture import Picture
from bot.imaging.scenes import changes, sampling
from bot.imaging.scenes.selection import Scenes
from bot.imaging.shrink import shrink, target_size

_ANIMATED_FORMATS = ("GIF", "PNG", "WEBP", "AVIF")  # the further images in a TIFF, MPO or HEIC are not shown
_MAX_MOTION = 0.04  # a frame of which more than this part is new is looked at, however lively the animation

# Browsers show a frame that asks for this little time, or less, for a tenth of a second.
_TOO_BRIEF_MILLISECONDS = 10
_SLOWED_DOWN_SECONDS = 0.1


def count_frames(image: Image.Image, limit: int) -> int:
    """How many frames are shown. Counting may stop once it is past `limit`."""
    if image.format not in _ANIMATED_FORMATS:
        return 1
    if image.format != "GIF":
        return getattr(image, "n_frames", 1)
    count = 1
    # Unlike `n_frames`, this keeps its count when the file is cut, and it decodes nothing.
    with suppress(EOFError, IndexError, ValueError, OSError, struct.error):
        while count <= limit:
            image._seek(count, update_image=False)  # type: ignore[attr-defined]
            count += 1
    return count


def scenes_of(image: ImageFile.ImageFile, data: Content, frame_count: int) -> Picture:
    """One frame of each scene of an animation, as far as its budget of time lasts."""
    is_short = frame_count <= sampling.MAX_SHORT_FRAMES
    scenes = Scenes(0 if is_short else _MAX_MOTION)
    budget = sampling.TimeBudget()
    to_srgb = colour.to_srgb(image, data)

    def current_frame() -> Image.Image:
        small = shrink(image, target_size(image.size, sampling.MAX_FRAME_PIXELS))
        return upright(to_srgb(small), image)

    shown_at = 0.0
    for checked, seconds in enumerate(_load_each_frame(image, frame_count), 1):
        grid = changes.Grid(to_srgb(_tiny(image)))
        scenes.add(grid, shown_at, seconds, current_frame)
        shown_at += seconds
        if checked < frame_count and budget.spent >= 1:
            return scenes.picture(notices.FIRST_FRAMES_ONLY(checked=checked, count=frame_count), timed_out=True)
    return scenes.picture()


def _load_each_frame(image: ImageFile.ImageFile, frame_count: int) -> Iterator[float]:
    """Load each frame into `image` in turn, and yield for how many seconds it is shown."""
    for position in range(frame_count):
        try:
            image.seek(position)
            require_within_limit(image)  # a later frame of a GIF can enlarge the canvas
            is_whole = load(image)
        except (EOFError, OSError, SyntaxError) as error:
            ends_early = isinstance(error, EOFError) or is_cut(error)
            if position == 0 or not ends_early:
                raise
            is_whole = False
        image.tile = []
        yield _seconds_shown(image)
        if not is_whole:
            return


def _seconds_shown(image: Image.Image) -> float:
    milliseconds: float = image.info.get("duration") or 0
    if milliseconds <= _TOO_BRIEF_MILLISECONDS:
        return _SLOWED_DOWN_SECONDS
    return milliseconds / 1000


def _tiny(image: Image.Image) -> Image.Image:
    if image.mode == "RGB" and not image.has_transparency_data:
        return image.resize(changes.GRID_SIZE, Image.Resampling.BOX, reducing_gap=2)
    return shrink(image, changes.GRID_SIZE)
