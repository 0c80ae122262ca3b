"""The blocklist: recall by edit and false matches beside PDQ, and what a look-up costs in time and memory.

Give it unrelated pictures: two versions of one drawing count as a false match.
"""

import statistics
import time
from collections import Counter
from collections.abc import AsyncIterator, Iterator
from random import Random

import numpy as np
import pdqhash
from PIL import Image, ImageOps

from benchmarks.bench import Figure, Pictures
from benchmarks.edits import EDITS, LAYOUTS, written_on
from bot.imaging.decode import decode, inspect
from bot.imaging.picture import LIGHT, Picture, flatten
from bot.matching import Features, Index, Likeness, signature_of
from tests.stage import art

SMALL, LARGE = 1_000, 10_000
BLOCKED_IN_A_LAYOUT = 10
PDQ_WITHIN = 31  # bits of 256, as its authors advise

Images = dict[str, Image.Image]


class Blocklists:
    """The same pictures, blocked here and by PDQ, which is given all eight turns and mirrors of an upload."""

    def __init__(self, images: Images, filler: list[tuple[str, bytes]]) -> None:
        pictures = {name: uploaded(image) for name, image in images.items()}
        self._index = Index([*((name, signature_of(picture)) for name, picture in pictures.items()), *filler])
        self._pdq = {name: pdqhash.compute(np.asarray(picture.cover))[0] for name, picture in pictures.items()}

    def answers(self, image: Image.Image) -> dict[str, set[str]]:
        """The names that each answer is given for."""
        picture = uploaded(image)
        hits, turns = self._index.find(Features(picture)), pdqhash.compute_dihedral(np.asarray(picture.cover))[0]
        return {
            "same": {hit.name for hit in hits if hit.likeness is Likeness.SAME},
            "likely": {hit.name for hit in hits if hit.likeness is Likeness.LIKELY},
            "PDQ": {name for name, bits in self._pdq.items() if (bits != turns).sum(axis=1).min() <= PDQ_WITHIN},
        }


def uploaded(image: Image.Image) -> Picture:
    return decode(inspect(art.saved(image, "JPEG", quality=85)))


def on_white(data: bytes) -> Image.Image:
    image = ImageOps.exif_transpose(art.opened(data))
    image.thumbnail((1280, 1280))
    return flatten(image.convert("RGBA"), LIGHT)


def collages(images: list[Image.Image], count: int, rng: Random) -> Iterator[tuple[str, bytes]]:
    """Entries made of turned pieces of real pictures. Random bytes would spread through an index too evenly."""
    small = [ImageOps.fit(image, (256, 256)) for image in images]
    for number in range(count):
        page = Image.new("RGB", (256, 256))
        for corner in ((0, 0), (128, 0), (0, 128), (128, 128)):
            piece = rng.choice(small).rotate(rng.uniform(0, 360), Image.Resampling.BILINEAR)
            page.paste(piece.resize((128, 128), box=[rng.uniform(0, 70) + far for far in (20, 20, 160, 160)]), corner)
        yield f"{number:064}", signature_of(Picture((page,)))


def recall(blocklists: Blocklists, blocked: Images, rng: Random) -> Iterator[Figure]:
    ours, theirs = [], []
    for label, edit in EDITS.items():
        found = Counter(
            answer
            for name, image in blocked.items()
            for answer, names in blocklists.answers(edit(image, rng)).items()
            if name in names
        )
        same, likely, pdq = (found[answer] / len(blocked) for answer in ("same", "likely", "PDQ"))
        ours.append(same)
        theirs.append(pdq)
        yield Figure(
            f"Blocklist, {label}", "80%", f"**{same:.0%}**, {likely:.0%} more likely; PDQ {pdq:.0%}", same >= 0.8
        )
    mean = statistics.mean(ours)
    measured = f"**{mean:.1%}** of {len(blocked) * len(EDITS):,} copies; PDQ {statistics.mean(theirs):.1%}"
    yield Figure("Blocklist, mean recall", "95%", measured, mean >= 0.95)


def false_matches(label: str, blocklists: Blocklists, others: list[tuple[str, Image.Image]]) -> Figure:
    """Each of `others` may match only the entry of its own name."""
    wrong = Counter(
        answer for name, image in others for answer, names in blocklists.answers(image).items() if names - {name}
    )
    measured = f"**{wrong['same']}** of {len(others)}, {wrong['likely']} likely; PDQ {wrong['PDQ']}"
    return Figure(f"Blocklist, false matches: {label}", "none", measured, not wrong["same"])


def look_alikes(images: list[Image.Image], rng: Random) -> Iterator[Figure]:
    for label, layout in LAYOUTS.items():
        pages = [(str(number), layout(image, rng)) for number, image in enumerate(images)]
        yield false_matches(label, Blocklists(dict(pages[:BLOCKED_IN_A_LAYOUT]), []), pages[BLOCKED_IN_A_LAYOUT:])
    memes = Blocklists({str(number): written_on(image, rng) for number, image in enumerate(images)}, [])
    yield false_matches("one meme with other words", memes, [("", written_on(image, rng)) for image in images])


def cost(filler: list[tuple[str, bytes]], kinds: dict[str, list[Picture]]) -> Iterator[Figure]:
    indexes = []
    for count in (SMALL, LARGE):
        start = time.process_time()
        indexes.append(index := Index(filler[:count]))
        measured = f"**{index.nbytes / 1e6:.1f} MB**, built in {1000 * (time.process_time() - start):.0f} ms"
        yield Figure(f"Blocklist of {count:,}, its index", "", measured)
    for kind, pictures in kinds.items():
        spent = [0.0, 0.0]
        for picture in pictures:
            for number, index in enumerate(indexes):
                start = time.process_time()
                index.find(Features(picture))
                spent[number] += 1000 * (time.process_time() - start) / len(pictures)
        small, large = spent
        yield Figure(f"Blocklist of {SMALL:,}, CPU for {kind}", "25 ms", f"**{small:.1f} ms**", small <= 25)
        measured = f"{large:.1f} ms, **{large / small:.2f}x**"
        yield Figure(f"Blocklist of {LARGE:,}, CPU for {kind}", "2x", measured, large <= 2 * small)


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    rng, images = Random(1), {name: on_white(data) for name, data in pictures.items()}
    names = rng.sample(sorted(images), len(images))
    blocked = {name: images[name] for name in names[::2]}
    filler = list(collages([images[name] for name in names[1::2]] or [*blocked.values()], LARGE, rng))
    edited = [(name, rng.choice([*EDITS.values()])(image, rng)) for name, image in images.items()]
    kinds = {
        "a JPEG": [uploaded(image) for image in blocked.values()],
        "a file as it is, transparent or not": [decode(inspect(pictures[name])) for name in blocked],
    }
    for figures in (
        recall(Blocklists(blocked, filler[: max(0, SMALL - len(blocked))]), blocked, rng),
        [false_matches("each picture against all others", Blocklists(images, []), [*images.items(), *edited])],
        look_alikes([*blocked.values()], rng),
        cost(filler, kinds),
    ):
        for figure in figures:
            yield figure
