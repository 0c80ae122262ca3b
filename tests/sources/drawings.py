"""Pictures with the edges and corners that comparing and cutting out need."""

import random

from PIL import Image, ImageDraw


def drawing(seed, size=(480, 360)):
    rng, picture = random.Random(seed), Image.new("RGB", size, (40, 130, 110))
    for _ in range(150):
        x, y = (rng.randrange(side) for side in size)
        corners = [(x + rng.randint(-70, 70), y + rng.randint(-70, 70)) for _ in range(3)]
        ImageDraw.Draw(picture).polygon(corners, (rng.randrange(90), rng.randrange(70, 230), rng.randrange(200)))
    return picture


def line_art(paper, ink="black"):
    picture = Image.new("RGBA", (800, 1000), paper)
    for step in range(14):
        ImageDraw.Draw(picture).arc((20 * step, 35 * step, 380 + 25 * step, 420 + 30 * step), 0, 300, ink, 5)
    return picture
