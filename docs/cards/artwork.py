"""The cat in the README."""

import random

from PIL import Image, ImageDraw, ImageOps


def cat_on_a_roof(top="#1d2452", bottom="#e79a86", ink="#17142b"):
    sky = ImageOps.colorize(Image.linear_gradient("L").resize((1800, 1100)), top, bottom)
    pen, chance = ImageDraw.Draw(sky), random.Random(4)
    for _ in range(90):
        pen.circle((chance.randrange(1800), chance.randrange(620)), chance.uniform(1.5, 4.5), "#fff6dd")
    pen.circle((960, 500), 330, "#fff1c9")
    for left in range(0, 1800, 150):
        pen.rectangle((left, chance.randrange(760, 900), left + 135, 1100), "#5b4470")
    pen.polygon([(0, 1100), (330, 930), (1500, 930), (1800, 1100)], ink)
    pen.ellipse((760, 570, 1050, 990), ink)
    pen.ellipse((775, 420, 1035, 640), ink)
    pen.polygon([(782, 510), (790, 345), (890, 435)], ink)
    pen.polygon([(1028, 510), (1020, 345), (920, 435)], ink)
    pen.arc((880, 640, 1230, 940), -50, 100, ink, 46)
    pen.circle((1152, 692), 23, ink)
    for x in (855, 955):
        pen.ellipse((x - 27, 505, x + 27, 553), "#ffd75e")
        pen.ellipse((x - 7, 507, x + 7, 551), ink)
    return sky.reduce(2)
