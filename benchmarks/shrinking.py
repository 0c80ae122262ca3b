"""Shrinking for Fluffle."""

import io
import time
from collections.abc import AsyncIterator, Callable

import numpy as np
from PIL import Image, ImageOps
from skimage.metrics import structural_similarity

from benchmarks.bench import Figure, Pictures, recipe
from bot.imaging.decode import decode, inspect
from bot.imaging.picture import LIGHT, flatten
from bot.imaging.shrink import as_png, target_size

ROUNDS = 2


def ours(data: bytes) -> bytes:
    return as_png(decode(inspect(data)).cover)


def similarity(a: Image.Image, b: Image.Image) -> float:
    pixels = (np.asarray(flatten(image.convert("RGBA"), LIGHT)) for image in (a, b))
    return structural_similarity(*pixels, channel_axis=2)


def _fidelity(data: bytes) -> float:
    full = ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("RGBA")
    best = full.resize(target_size(full.size), Image.Resampling.LANCZOS)
    return similarity(Image.open(io.BytesIO(ours(data))), best)


def _cpu(work: Callable[[bytes], object], data: bytes) -> float:
    start = time.process_time()
    work(data)
    return time.process_time() - start


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    # The two take turns on each file, so that a busy moment costs them alike.
    times = [[[_cpu(work, data) for work in (recipe, ours)] for _ in range(ROUNDS)] for data in pictures.values()]
    theirs, mine = np.min(times, axis=1).mean(axis=0)
    worst = min(map(_fidelity, pictures.values()))
    yield Figure(
        "Shrinking, CPU time against Fluffle's recipe",
        "1.3x faster, SSIM 0.99",
        f"**{theirs / mine:.2f}x** ({mine * 1000:.0f} ms against {theirs * 1000:.0f} ms); lowest SSIM {worst:.3f}",
        bool(theirs / mine >= 1.3 and worst >= 0.99),
    )
