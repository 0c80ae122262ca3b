"""The blocklist: speed at 100,000 entries, false matches, and recall by kind of edit."""

import random
import statistics
import time
from collections.abc import AsyncIterator

from PIL import Image, ImageEnhance, ImageOps

from benchmarks.bench import Figure, Pictures
from benchmarks.shrinking import similarity
from bot.imaging.decode import decode, inspect
from bot.imaging.fingerprint import Index, fingerprint, probes
from bot.imaging.picture import LIGHT, flatten
from tests.stage import art

ENTRIES = 100_000
SAME_DRAWING = 0.9  # SSIM from which two files count as versions of one picture


def cropped(image: Image.Image, left: float, top: float, right: float, bottom: float) -> Image.Image:
    width, height = image.size
    return image.crop((width * left, height * top, width * (1 - right), height * (1 - bottom)))


EDITS = {
    "JPEG at quality 50": lambda image: art.saved(image, "JPEG", quality=50),
    "half size": lambda image: image.reduce(2),
    "mirrored": ImageOps.mirror,
    "20% brighter": lambda image: ImageEnhance.Brightness(image).enhance(1.2),
    "2% off each side": lambda image: cropped(image, 0.02, 0.02, 0.02, 0.02),
    "5% off each side": lambda image: cropped(image, 0.05, 0.05, 0.05, 0.05),
    "5% off one side": lambda image: cropped(image, 0, 0, 0, 0.05),
    "3% off two sides": lambda image: cropped(image, 0.03, 0.03, 0, 0),
    "10% off each side": lambda image: cropped(image, 0.1, 0.1, 0.1, 0.1),
    "turned 5 degrees": lambda image: image.rotate(5),
}


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    decoded = {name: decode(inspect(data)) for name, data in pictures.items()}
    entries = {name: hashes for name, picture in decoded.items() if (hashes := fingerprint(picture.cover))}
    noise, size = random.Random(1), min(map(len, entries.values()))
    filler = [("", noise.randbytes(size)) for _ in range(ENTRIES - len(entries))]

    def related(one: str, other: str | None) -> bool:
        if not other:
            return False
        cover = decoded[one].cover
        return similarity(cover, decoded[other].cover.resize(cover.size)) >= SAME_DRAWING

    times, false, versions = [], 0, 0
    for name, picture in decoded.items():
        strangers = [entry for entry in entries.items() if not related(name, entry[0])]
        versions += len(strangers) < len(entries) - 1
        index, hashes = Index(strangers + filler), probes(picture)
        start = time.perf_counter()
        false += index.find(hashes) is not None
        times.append(1000 * (time.perf_counter() - start))
    typical = statistics.median(times)
    yield Figure("Blocklist of 100,000, a look-up that misses", "2 ms", f"**{typical:.2f} ms** median", typical <= 2)
    measured = f"**{false}** of {len(decoded)}; {versions} that are versions of one another were not compared"
    yield Figure("Blocklist, false matches", "none", measured, not false)

    index, found = Index([*entries.items(), *filler]), dict.fromkeys(EDITS, 0)
    for name in entries:
        original = ImageOps.exif_transpose(art.opened(pictures[name]))
        original.thumbnail((1600, 1600))
        for edit, apply in EDITS.items():
            copy = art.saved(apply(flatten(original.convert("RGBA"), LIGHT)), "BMP")
            found[edit] += related(name, index.find(probes(decode(inspect(copy)))))
    yield Figure("Blocklist, recall", "", "; ".join(f"{edit} {n / len(entries):.0%}" for edit, n in found.items()))
