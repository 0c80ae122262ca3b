"""Pairs of a blocked picture and a later upload: related art that must not be deleted, and hard copies.

Each maker takes a list of drawings and a `Random`.
"""

from collections.abc import Callable
from functools import partial
from random import Random

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageFilter, ImageOps

from benchmarks.edits import sentence, write

Drawings = list[Image.Image]
type Pair = tuple[Image.Image, Image.Image]
type Maker = Callable[[Drawings, Random], Pair]
type Cover = Callable[[Image.Image], Image.Image]

PAGE_SIZE = (700, 700)
FLAGGED_PART_SIDE = 156  # a twentieth of the page
SCENERY_SIZE = (900, 560)


def close_up(drawings: Drawings, rng: Random, size: tuple[int, int]) -> Image.Image:
    """The middle of some drawing, which has detail all over."""
    drawing = rng.choice(drawings)
    middle = ImageOps.crop(drawing, min(drawing.size) // 5)
    return ImageOps.fit(middle, size)


def black_bar(part: Image.Image) -> Image.Image:
    return Image.new("RGB", part.size)


def pixelated(part: Image.Image) -> Image.Image:
    return part.reduce(24).resize(part.size, Image.Resampling.NEAREST)


def blurred(part: Image.Image) -> Image.Image:
    return part.filter(ImageFilter.GaussianBlur(20))


def censored(cover: Cover, drawings: Drawings, rng: Random) -> Pair:
    original = close_up(drawings, rng, PAGE_SIZE)
    left = rng.randrange(200, 350)
    top = rng.randrange(200, 350)
    box = (left, top, left + FLAGGED_PART_SIDE, top + FLAGGED_PART_SIDE)
    repost = original.copy()
    repost.paste(cover(original.crop(box)), box)
    return original, repost


def with_the_bottom_cut_off(drawings: Drawings, rng: Random) -> Pair:
    original = close_up(drawings, rng, PAGE_SIZE)
    return original, original.crop((0, 0, original.width, original.height - FLAGGED_PART_SIDE))


def in_grey(drawings: Drawings, rng: Random) -> Pair:
    original = close_up(drawings, rng, PAGE_SIZE)
    return original, ImageOps.grayscale(original)


def one_of_two_panels(drawings: Drawings, rng: Random) -> Pair:
    panels = [ImageOps.fit(drawing, (480, 480)) for drawing in rng.sample(drawings, 2)]
    page = Image.new("RGB", (970, 480), "white")
    page.paste(panels[0], (0, 0))
    page.paste(panels[1], (490, 0))
    return page, rng.choice(panels)


def another_character(drawings: Drawings, rng: Random) -> Pair:
    """Each character is an oval that covers a seventh of the background."""
    background = close_up(drawings, rng, SCENERY_SIZE)
    shape = Image.new("L", (240, 382))
    ImageDraw.Draw(shape).ellipse((0, 0, *shape.size), 255)
    corner = (rng.randrange(background.width - shape.width), background.height - shape.height)
    first = background.copy()
    second = background.copy()
    for scene, drawing in zip((first, second), rng.sample(drawings, 2), strict=True):
        scene.paste(close_up([drawing], rng, shape.size), corner, shape)
    return first, second


def advert(drawings: Drawings, rng: Random) -> Image.Image:
    """A scam without its link. Every other one has a picture."""
    page = Image.new("RGB", (760, 620), "white")
    page.paste("#5865f2", (0, 0, page.width, 80))
    write(page, (28, 20), "Official announcement", 34, "white")
    has_picture = rng.random() < 0.5
    lines = [sentence(rng, 8) for _ in range(4 if has_picture else 9)]
    write(page, (28, 105), "\n".join(lines), 33, "black", spacing=14)
    if has_picture:
        page.paste(close_up(drawings, rng, (704, 240)), (28, 300))
    return page


def with_link(page: Image.Image, rng: Random) -> Image.Image:
    linked = page.copy()
    address = sentence(rng, 3).replace(" ", "-")
    write(linked, (28, 556), f"Visit {address}.example now", 33, "navy")
    return linked


def another_link(drawings: Drawings, rng: Random) -> Pair:
    page = advert(drawings, rng)
    return with_link(page, rng), with_link(page, rng)


def another_scam(drawings: Drawings, rng: Random) -> Pair:
    return with_link(advert(drawings, rng), rng), with_link(advert(drawings, rng), rng)


def photo_of_a_monitor(drawings: Drawings, rng: Random) -> Pair:
    """The screen takes up 60% to 85% of the photo's width, and is seen from one side, unevenly lit and out of focus."""
    scam = with_link(advert(drawings, rng), rng)
    room = close_up(drawings, rng, (1200, 1000))
    half_width = room.width * rng.uniform(0.6, 0.85) / 2
    half_height = half_width * scam.height / scam.width
    lean = rng.choice((-1, 1)) * rng.uniform(0.08, 0.2)
    directions = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)], np.float32)
    corners = directions * (half_width, half_height)
    corners[:, 1] *= 1 + lean * directions[:, 0]
    corners += np.divide(room.size, 2)
    own_corners = (directions + 1) / 2 * scam.size
    homography = cv2.getPerspectiveTransform(own_corners.astype(np.float32), corners.astype(np.float32))

    across = np.arange(scam.width)
    lighting = np.linspace(0.6, 0.85, scam.width) + 0.05 * np.sin(across * rng.uniform(0.3, 0.6))
    screen = (np.asarray(scam) * lighting[:, None] + 20).astype(np.uint8)
    photo = np.array(room)
    cv2.warpPerspective(screen, homography, room.size, photo, borderMode=cv2.BORDER_TRANSPARENT)
    grain = np.random.default_rng(rng.getrandbits(32)).normal(0, 5, photo.shape)
    photo = np.clip(cv2.GaussianBlur(photo, (0, 0), 1.2) + grain, 0, 255)
    return scam, Image.fromarray(photo.astype(np.uint8))


CENSORED: dict[str, Maker] = {
    "under a bar": partial(censored, black_bar),
    "pixelated": partial(censored, pixelated),
    "blurred": partial(censored, blurred),
    "redrawn": partial(censored, ImageOps.flip),
    "cut off": with_the_bottom_cut_off,
}
RELATED: dict[str, Maker] = {
    "one of two panels": one_of_two_panels,
    "another character on the same background": another_character,
}
