"""A cheap sign of a picture, to choose which pictures are worth a full comparison."""

import numpy as np
from PIL import Image

from bot.imaging.picture import LIGHT, Picture, flatten


def sign(picture: Picture) -> bytes:
    grey = np.asarray(flatten(picture.cover, LIGHT).convert("L").resize((8, 8), Image.Resampling.BOX))
    return np.packbits(np.stack([grey, grey[:, ::-1]]) > np.median(grey)).tobytes()


def near(a: bytes, b: bytes) -> bool:
    return any((int.from_bytes(a[:8]) ^ int.from_bytes(half)).bit_count() <= 20 for half in (b[:8], b[8:]))
