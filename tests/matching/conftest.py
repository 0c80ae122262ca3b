import random

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bot.imaging.picture import Picture
from bot.imaging.shrink import shrink, target_size
from bot.matching import Features, Index, compare, signature_of
from bot.matching.signature import WORD, SceneSignature
from tests.stage import art


def drawing(seed, size=(512, 384), background=None):
    """Overlapping triangles and discs. With a `background`, they stay in the middle."""
    rng, margin = random.Random(seed), 0.25 if background else 0
    image = Image.new("RGBA", size, background or "grey")
    pen, reach = ImageDraw.Draw(image), min(size) / 7
    for number in range(size[0] * size[1] // (4000 if background else 1500)):
        x, y = (rng.uniform(margin, 1 - margin) * side for side in size)
        colour = tuple(rng.randbytes(3))
        if number % 2:
            pen.circle((x, y), rng.uniform(0.2, 0.6) * reach, colour)
        else:
            pen.polygon([(x + rng.uniform(-reach, reach), y + rng.uniform(-reach, reach)) for _ in range(3)], colour)
    return image if image.getextrema()[3][0] < 255 else image.convert("RGB")


def pasted(image, part, at):
    out = image.copy()
    out.paste(part, at, part if part.mode == "RGBA" else None)
    return out


def written(image, text, at, size, ink="white", outline=2):
    out = image.copy()
    ImageDraw.Draw(out).text(at, text, ink, ImageFont.load_default(size), stroke_width=outline, stroke_fill="black")
    return out


def reposted(image):
    return art.opened(art.saved(image.resize((image.width * 3 // 4, image.height * 3 // 4)), "JPEG", quality=60))


def picture(*frames, seconds=()):
    return Picture(tuple(shrink(frame, target_size(frame.size)) for frame in frames), seconds)


def likeness(blocked, posted):
    blocked, posted = (each if isinstance(each, Picture) else picture(each) for each in (blocked, posted))
    return compare(Features(posted), signature_of(blocked))


def hits(signatures, posted, **options):
    """What a look-up finds among `signatures`, which are by name."""
    features = Features(posted if isinstance(posted, Picture) else picture(posted))
    return Index(signatures.items(), **options).shortlist(features).confirm(signatures)


def plain_scene(keypoints=0, tiles=(2, 2), **changes):
    arrays = np.zeros(keypoints, np.uint64), np.zeros((keypoints, 2)), np.zeros(tiles), np.zeros(0, WORD)
    return SceneSignature(0, 1, (300, 300), 0, *arrays)._replace(**changes)
