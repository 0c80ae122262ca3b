"""The blocklist: recall by edit and false matches beside PDQ, related art, and what a look-up costs.

Give it unrelated pictures: two versions of one drawing count as a false match.
"""

import itertools
import statistics
import tempfile
import time
import uuid
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager
from random import Random

import numpy as np
import pdqhash
from PIL import Image, ImageOps

from benchmarks import related
from benchmarks.bench import Figure, Pictures
from benchmarks.edits import EDITS, LAYOUTS, written_on
from bot.imaging.decode import decode, inspect
from bot.imaging.files import PictureFile
from bot.imaging.loader import Loader
from bot.imaging.picture import LIGHT, Picture, flatten
from bot.imaging.pool import Pool
from bot.matching import MAX_ENTRIES, Features, Hit, Index, Likeness, signature_of
from bot.moderation.scanning.blocklists import Blocklists
from bot.moderation.scanning.features import FeatureCache
from bot.moderation.scanning.recognition import Recogniser
from bot.net.web import Web
from bot.storage.database import Database
from bot.storage.store import Store
from tests.stage import art

SMALL_LIST = 1_000
LARGE_LIST = 10_000
FULL_SERVERS = 12
BLOCKED_PER_LAYOUT = 10
PAIRS_PER_KIND = 24
MAX_PDQ_DISTANCE = 31  # bits of 256, as its authors advise
MAX_LOOKUP_MS = 25

type Images = dict[str, Image.Image]
type Signatures = dict[str, bytes]


class Matchers:
    """The same pictures, blocked here and by PDQ, which is given all eight turns and mirrors of an upload."""

    def __init__(self, images: Images, filler: Signatures | None = None) -> None:
        pictures = {name: uploaded(image) for name, image in images.items()}
        self._signatures = {name: signature_of(picture) for name, picture in pictures.items()} | (filler or {})
        self._index = Index(self._signatures.items())
        self._pdq = {name: pdqhash.compute(np.asarray(picture.cover))[0] for name, picture in pictures.items()}

    def hits(self, picture: Picture) -> list[Hit]:
        return self._index.shortlist(Features(picture)).confirm(self._signatures)

    def answers(self, image: Image.Image) -> dict[str, set[str]]:
        """The names that each answer is given for."""
        picture = uploaded(image)
        hits = self.hits(picture)
        turns, _ = pdqhash.compute_dihedral(np.asarray(picture.cover))
        pdq_distances = {name: (bits != turns).sum(axis=1).min() for name, bits in self._pdq.items()}
        return {
            "same": {hit.name for hit in hits if hit.likeness is Likeness.SAME},
            "likely": {hit.name for hit in hits if hit.likeness is Likeness.LIKELY},
            "PDQ": {name for name, distance in pdq_distances.items() if distance <= MAX_PDQ_DISTANCE},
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
            box = [rng.uniform(0, 70) + edge for edge in (20, 20, 160, 160)]
            page.paste(piece.resize((128, 128), box=box), corner)
        yield f"{number:064}", signature_of(Picture((page,)))


def recall(matchers: Matchers, blocked: Images, rng: Random) -> Iterator[Figure]:
    our_recalls = []
    pdq_recalls = []
    for label, edit in EDITS.items():
        found: Counter[str] = Counter()
        for name, image in blocked.items():
            answers = matchers.answers(edit(image, rng))
            found.update(answer for answer, names in answers.items() if name in names)
        same, likely, pdq = (found[answer] / len(blocked) for answer in ("same", "likely", "PDQ"))
        our_recalls.append(same)
        pdq_recalls.append(pdq)
        measured = f"**{same:.0%}**, {likely:.0%} more likely; PDQ {pdq:.0%}"
        yield Figure(f"Blocklist, {label}", "80%", measured, same >= 0.8)
    mean = statistics.mean(our_recalls)
    measured = f"**{mean:.1%}** of {len(blocked) * len(EDITS):,} copies; PDQ {statistics.mean(pdq_recalls):.1%}"
    yield Figure("Blocklist, mean recall", "95%", measured, mean >= 0.95)


def false_matches(label: str, matchers: Matchers, others: list[tuple[str, Image.Image]]) -> Figure:
    """Each of `others` may match only the entry of its own name."""
    wrong: Counter[str] = Counter()
    for name, image in others:
        wrong.update(answer for answer, names in matchers.answers(image).items() if names - {name})
    measured = f"**{wrong['same']}** of {len(others)}, {wrong['likely']} likely; PDQ {wrong['PDQ']}"
    return Figure(f"Blocklist, false matches: {label}", "none", measured, not wrong["same"])


def look_alikes(images: list[Image.Image], rng: Random) -> Iterator[Figure]:
    for label, layout in LAYOUTS.items():
        pages = [(str(number), layout(image, rng)) for number, image in enumerate(images)]
        yield false_matches(label, Matchers(dict(pages[:BLOCKED_PER_LAYOUT])), pages[BLOCKED_PER_LAYOUT:])
    memes = Matchers({str(number): written_on(image, rng) for number, image in enumerate(images)})
    yield false_matches("one meme with other words", memes, [("", written_on(image, rng)) for image in images])


def related_pictures(images: list[Image.Image], rng: Random) -> Iterator[Figure]:
    """A copy of a flagged entry is deleted without asking the classifier only if nothing in it may be hidden."""

    def count(make: related.Maker, counts: Callable[[Hit], bool]) -> int:
        pairs = [make(images, rng) for _ in range(PAIRS_PER_KIND)]
        matchers = Matchers({str(number): blocked for number, (blocked, _) in enumerate(pairs)})
        total = 0
        for number, (_, upload) in enumerate(pairs):
            total += any(hit.name == str(number) and counts(hit) for hit in matchers.hits(uploaded(upload)))
        return total

    def is_deleted(hit: Hit) -> bool:
        return hit.likeness is Likeness.SAME

    def is_deleted_unasked(hit: Hit) -> bool:
        return is_deleted(hit) and not hit.change.may_hide_something

    def is_noticed(hit: Hit) -> bool:
        return hit.likeness >= Likeness.LIKELY

    def none(work: str, found: int) -> Figure:
        return Figure(f"Blocklist, {work}", "none", f"**{found}** of {PAIRS_PER_KIND}", found == 0)

    def at_least(share: float, work: str, found: int) -> Figure:
        measured = f"**{found}** of {PAIRS_PER_KIND}"
        return Figure(f"Blocklist, {work}", f"{share:.0%}", measured, found >= share * PAIRS_PER_KIND)

    for label, make in related.CENSORED.items():
        yield none(f"deleted with the flagged part {label}", count(make, is_deleted_unasked))
    yield at_least(0.8, "deleted in grey, whatever the classifier says", count(related.in_grey, is_deleted_unasked))
    for label, make in related.RELATED.items():
        yield none(f"deleted: {label}", count(make, is_deleted))
    yield at_least(0.9, "noticed: a scam with another link", count(related.another_link, is_noticed))
    yield at_least(0.75, "noticed: a photo of a monitor", count(related.photo_of_a_monitor, is_noticed))
    yield none("noticed: another scam in the same layout", count(related.another_scam, is_noticed))


def cost(filler: Signatures, kinds: dict[str, list[Picture]]) -> Iterator[Figure]:
    indexes = []
    for count in (SMALL_LIST, LARGE_LIST):
        start = time.process_time()
        index = Index(itertools.islice(filler.items(), count))
        build_ms = 1000 * (time.process_time() - start)
        indexes.append(index)
        measured = f"**{index.nbytes / 1e6:.1f} MB**, built in {build_ms:.0f} ms"
        yield Figure(f"Blocklist of {count:,}, its index", "", measured)
    for kind, pictures in kinds.items():
        spent_ms = [0.0, 0.0]
        for picture in pictures:
            for number, index in enumerate(indexes):
                start = time.process_time()
                index.shortlist(Features(picture)).confirm(filler)
                spent_ms[number] += 1000 * (time.process_time() - start) / len(pictures)
        small, large = spent_ms
        work = f"Blocklist of {SMALL_LIST:,}, CPU for {kind}"
        yield Figure(work, f"{MAX_LOOKUP_MS} ms", f"**{small:.1f} ms**", small <= MAX_LOOKUP_MS)
        work = f"Blocklist of {LARGE_LIST:,}, CPU for {kind}"
        yield Figure(work, "2x", f"{large:.1f} ms, **{large / small:.2f}x**", large <= 2 * small)


@asynccontextmanager
async def full_servers(filler: Signatures, rng: Random) -> AsyncIterator[Store]:
    """A database in which servers 1 and up each have a full blocklist."""
    with tempfile.TemporaryDirectory() as folder:
        store = Store(Database(f"sqlite:///{folder}/purrview.db"))
        await store.open(bool)
        try:
            for guild_id in range(1, FULL_SERVERS + 1):
                entries = rng.sample(list(filler.items()), MAX_ENTRIES)
                await store.imports.add(guild_id, guild_id, 1, entries, MAX_ENTRIES)
            yield store
        finally:
            await store.database.close()


async def many_servers(filler: Signatures, images: list[Image.Image], rng: Random) -> Figure:
    """Whole look-ups of decoded pictures, with their queries. Each upload is from the next server."""
    pool = Pool()
    web = Web("benchmark")
    jpegs = [art.saved(image, "JPEG", quality=85) for image in images]
    uploads = list(itertools.islice(itertools.cycle(jpegs), 4 * FULL_SERVERS))
    async with full_servers(filler, rng) as store:
        blocklists = Blocklists(store.marks)
        recogniser = Recogniser(pool, blocklists, FeatureCache(Loader(web, pool), pool))

        async def mean_ms(server_count: int) -> float:
            seconds = 0.0
            for number, jpeg in enumerate(uploads):
                file = PictureFile([jpeg], uuid.uuid4().hex, pool)
                await file.picture()
                start = time.process_time()
                await recogniser.best_entry(1 + number % server_count, file)
                seconds += time.process_time() - start
            return 1000 * seconds / len(uploads)

        await mean_ms(1)  # the first round loads the lists
        one = await mean_ms(1)
        await mean_ms(FULL_SERVERS)
        many = await mean_ms(FULL_SERVERS)
        sizes = [(await blocklists.of(guild_id)).nbytes for guild_id in range(1, FULL_SERVERS + 1)]
    await web.close()
    pool.close()
    measured = f"{many:.1f} ms against {one:.1f} for one, **{many / one:.2f}x**, in {sum(sizes) / 1e6:.0f} MB"
    return Figure(f"A look-up while {FULL_SERVERS} servers have full blocklists", "1.5x", measured, many <= 1.5 * one)


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    rng = Random(1)
    images = {name: on_white(data) for name, data in pictures.items()}
    names = rng.sample(sorted(images), len(images))
    blocked = {name: images[name] for name in names[::2]}
    unblocked = [images[name] for name in names[1::2]]
    filler = dict(collages(unblocked or list(blocked.values()), LARGE_LIST, rng))
    some_filler = dict(itertools.islice(filler.items(), max(0, SMALL_LIST - len(blocked))))
    edited = [(name, rng.choice(list(EDITS.values()))(image, rng)) for name, image in images.items()]
    kinds = {
        "a JPEG": [uploaded(image) for image in blocked.values()],
        "a file as it is, transparent or not": [decode(inspect(pictures[name])) for name in blocked],
    }
    for figure in recall(Matchers(blocked, some_filler), blocked, rng):
        yield figure
    yield false_matches("each picture against all others", Matchers(images), [*images.items(), *edited])
    for figure in look_alikes(list(blocked.values()), rng):
        yield figure
    if len(images) > 1:
        for figure in related_pictures(list(images.values()), rng):
            yield figure
    for figure in cost(filler, kinds):
        yield figure
    yield await many_servers(filler, list(blocked.values()), rng)
