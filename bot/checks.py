"""Trials that `purrview doctor` and `/scan test` share. Each raises an error that names the cause if it fails."""

import colorsys
import platform
import random
from contextlib import suppress
from importlib import metadata

from PIL import Image, ImageDraw

from bot import __version__
from bot.domain import Sensitivity
from bot.errors import PurrviewError
from bot.i18n import message
from bot.imaging.loader import Media, PictureFile
from bot.imaging.picture import Picture
from bot.imaging.shrink import as_png
from bot.matching import Features, Likeness, compare, signature_of
from bot.net.errors import Unavailable
from bot.safety.verdict import Level
from bot.services import Services

DRAWING_SIZE = (384, 256)
SHAPES_PER_DRAWING = 90
COPY_SCALE = 0.75
# From green to blue, which no classifier takes for skin.
_HUES = (0.33, 0.62)
_LIBRARIES = ("discord.py", "aiohttp", "SQLAlchemy", "onnxruntime", "pillow", "av", "opencv-python-headless")


def random_drawing() -> bytes:
    """A PNG of harmless shapes. It is new each time, so that no cached answer can hide a fault."""
    width, height = DRAWING_SIZE
    drawing = Image.new("RGB", DRAWING_SIZE, _random_colour())
    pen = ImageDraw.Draw(drawing)
    for _ in range(SHAPES_PER_DRAWING):
        circle = (random.randrange(width), random.randrange(height), random.randint(6, 36))
        sides = random.randint(3, 6)
        pen.regular_polygon(circle, sides, rotation=random.randrange(360), fill=_random_colour(), outline="navy")
    return as_png(drawing)


def _random_colour() -> tuple[int, int, int]:
    red, green, blue = colorsys.hsv_to_rgb(random.uniform(*_HUES), random.uniform(0.4, 1), random.uniform(0.3, 1))
    return int(red * 255), int(green * 255), int(blue * 255)


async def classify_drawing(services: Services, drawing: PictureFile) -> None:
    """Have the classifiers judge a harmless drawing, as they do an upload."""
    verdict = await services.judge.verdict(drawing)
    if verdict.score.level(Sensitivity.relaxed) is not Level.SAFE:
        raise PurrviewError(message("The classifier flagged a harmless drawing."))
    # A remote classifier that fails is covered for by the local one, and would go unnoticed.
    remote = services.judge.sends_pictures_to
    if remote and verdict.score.classifier != remote:
        raise PurrviewError(message("{service} gave no verdict, so only the local model was used.", service=remote))


async def match_shrunk_copy(services: Services, drawing: PictureFile) -> None:
    """Block a drawing in an index that is then thrown away, and look a smaller copy of it up."""
    if not await services.pool.run(_finds_shrunk_copy, await drawing.picture()):
        raise PurrviewError(message("The copy was not recognised."))


def _finds_shrunk_copy(picture: Picture) -> bool:
    frame = picture.frames[0]
    copy = frame.resize((int(frame.width * COPY_SCALE), int(frame.height * COPY_SCALE)), Image.Resampling.LANCZOS)
    return compare(Features(Picture((copy,))), signature_of(picture)) is Likeness.SAME


async def fetch_from_nekosia(services: Services) -> None:
    """Ask Nekosia for a picture, then download and decode it, as `/neko` does."""
    artworks = await services.nekosia.images("random", user_id=None)
    if not artworks:
        raise Unavailable(message("Nekosia sent no picture."))
    async with services.loader.open(Media(artworks[0].shown), via=services.nekosia) as file:
        await file.picture()


def versions() -> str:
    """What a bug report needs to say about the software. It tells nothing about who runs it."""
    parts = [f"Purrview {__version__}", f"Python {platform.python_version()}"]
    parts.append(f"{platform.system()} {platform.machine()}")
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):  # a host may have swapped it for another build
            parts.append(f"{library} {metadata.version(library)}")
    return ", ".join(parts)
