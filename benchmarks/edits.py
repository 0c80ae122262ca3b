"""Everyday edits of a picture, and different pictures that share a layout. Each takes a picture and a `Random`."""

import string
from collections.abc import Callable
from random import Random

from PIL import Image, ImageDraw, ImageEnhance, ImageFont, ImageOps

from tests.stage import art

type Edit = Callable[[Image.Image, Random], Image.Image]


def sentence(rng: Random, words: int) -> str:
    return " ".join("".join(rng.choices(string.ascii_lowercase, k=rng.randint(2, 6))) for _ in range(words))


def write(image: Image.Image, at: tuple[float, float], text: str, size: float, ink: str, **style: object) -> None:
    ImageDraw.Draw(image).text(at, text, ink, ImageFont.load_default(max(size, 8)), **style)


def cropped(image: Image.Image, left: float, top: float, right: float, bottom: float) -> Image.Image:
    width, height = image.size
    return image.crop((width * left, height * top, width * (1 - right), height * (1 - bottom)))


def captioned(image: Image.Image, rng: Random) -> Image.Image:
    size = min(image.size) // 12
    page = ImageOps.expand(image, (0, 3 * size, 0, 0), "white")
    write(page, (size / 2, size / 4), f"{sentence(rng, 4)}\n{sentence(rng, 3)}", size, "black")
    return page


def written_on(image: Image.Image, rng: Random) -> Image.Image:
    page = image.copy()
    size = image.width // 11
    for y, anchor in ((size / 4, "mt"), (image.height - size / 4, "mb")):
        outline = {"stroke_width": max(1, size // 16), "stroke_fill": "black"}
        write(page, (image.width / 2, y), sentence(rng, 3).upper(), size, "white", anchor=anchor, **outline)
    return page


def with_sticker(image: Image.Image, rng: Random) -> Image.Image:
    page = image.copy()
    radius = min(image.size) / 5
    middle = [rng.uniform(radius, side - radius) for side in image.size]
    ImageDraw.Draw(page).regular_polygon((*middle, radius), 6, rng.randrange(60), "gold", "black", 4)
    return page


def slanted(image: Image.Image, _: Random) -> Image.Image:
    lean = (1.1, 0.04, -image.width / 20, 0.02, 1.15, -image.height / 20, 0.1 / image.width, 0.05 / image.height)
    return image.transform(image.size, Image.Transform.PERSPECTIVE, lean, Image.Resampling.BICUBIC)


def in_chat(image: Image.Image | None, rng: Random) -> Image.Image:
    page = Image.new("RGB", (750, 1500), "#2b2d31")
    shown_after = rng.randrange(4)
    page.paste("#1a1b1e", (0, 0, 750, 110))
    write(page, (30, 40), "art-share", 38, "white")
    y = 140
    for number in range(12):
        ImageDraw.Draw(page).circle((55, y + 35), 35, tuple(rng.randbytes(3)))
        write(page, (110, y), f"{sentence(rng, 1)}, yesterday\n{sentence(rng, rng.randint(3, 7))}", 28, "gainsboro")
        y += 105
        if image and number == shown_after:
            shown = ImageOps.contain(image, (590, 620))
            page.paste(shown, (110, y))
            y += shown.height + 30
    return page


def social_post(_: Image.Image, rng: Random) -> Image.Image:
    page = Image.new("RGB", (800, 520), "white")
    ImageDraw.Draw(page).circle((75, 75), 45, "steelblue")
    write(page, (140, 55), sentence(rng, 2), 34, "black")
    write(page, (30, 160), "\n".join(sentence(rng, 8) for _ in range(rng.randint(1, 4))), 36, "black")
    write(page, (30, 450), "12 comments    40 shares    310 likes", 30, "grey")
    return page


EDITS: dict[str, Edit] = {
    "JPEG at quality 20": lambda image, _: art.opened(art.saved(image, "JPEG", quality=20)),
    "a third of the size": lambda image, _: image.reduce(3),
    "mirrored": lambda image, _: ImageOps.mirror(image),
    "grey": lambda image, _: ImageOps.grayscale(image),
    "40% brighter": lambda image, _: ImageEnhance.Brightness(image).enhance(1.4),
    "30% taller": lambda image, _: image.resize((image.width, image.height * 13 // 10)),
    "10% off each side": lambda image, _: cropped(image, 0.1, 0.1, 0.1, 0.1),
    "20% off each side": lambda image, _: cropped(image, 0.2, 0.2, 0.2, 0.2),
    "a third off the bottom": lambda image, _: cropped(image, 0, 0, 0, 1 / 3),
    "a border": lambda image, rng: ImageOps.expand(image, min(image.size) // 6, tuple(rng.randbytes(3))),
    "a caption bar": captioned,
    "text across it": written_on,
    "a sticker": with_sticker,
    "turned 8 degrees": lambda image, _: image.rotate(-8, Image.Resampling.BICUBIC),
    "turned 90 degrees": lambda image, _: image.transpose(Image.Transpose.ROTATE_270),
    "slanted": slanted,
    "in a phone screenshot": in_chat,
    "mirrored, cropped and captioned": lambda image, rng: captioned(
        ImageOps.mirror(cropped(image, 0.12, 0.04, 0.06, 0.1)), rng
    ),
}
LAYOUTS: dict[str, Edit] = {
    "posts": social_post,
    "chats": lambda _, rng: in_chat(None, rng),
    "chats with a picture": in_chat,
    "pictures under one caption": lambda image, _: captioned(ImageOps.fit(image, (600, 500)), Random(1)),
}
