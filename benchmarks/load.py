"""Responsiveness and memory in a raid, and with giant pictures."""

import asyncio
import hashlib
import itertools
import time
from collections.abc import AsyncIterator, Iterator
from concurrent.futures import ThreadPoolExecutor
from random import Random
from typing import NamedTuple

import aiohttp
from PIL import Image
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.bench import REAL, Bench, Figure, Pictures, open_bench, percentile, reduced, unique
from benchmarks.memory import PeakMemory
from bot.domain import Finding, MessageRef, Reason
from bot.imaging.picture import Picture
from bot.imaging.pool import usable_cores
from bot.imaging.shrink import shrink, target_size
from bot.matching import signature_of
from bot.storage.database import Database
from bot.storage.store import Store
from tests.stage import art
from tests.stage.gateway import person
from tests.stage.host import eventually, free_port

SMALL, LARGE, UPLOADS_A_SECOND, ACCOUNTS = 1000, 10_000, 500, 50
ENTRIES, ORDINARY_SIDE = 1000, 1024
MOST_MEGABYTES = 450
MEMORY_TARGET = f"under {MOST_MEGABYTES} MB"


class Uploads(NamedTuple):
    ordinary: list[bytes]
    blocked: list[bytes]
    as_they_are: list[bytes]
    video: bytes

    def mixed(self) -> Iterator[bytes]:
        ordinary, blocked, as_they_are = map(itertools.cycle, self[:3])
        for number in itertools.count():
            if number % 500 == 251:
                yield self.video
            else:
                yield next(blocked if number % 10 == 0 else as_they_are if number % 25 == 1 else ordinary)


class Raid(NamedTuple):
    lag: float
    acknowledgement: float
    memory: PeakMemory
    outcome: str


async def raid(pictures: Pictures, drawings: Pictures) -> AsyncIterator[Figure]:
    with ThreadPoolExecutor(usable_cores()) as pool:
        images = list(pool.map(reduced, (pictures | drawings).values(), itertools.repeat(ORDINARY_SIDE)))
        blocked, others = images[::2], images[1::2] or images
        entries = list(pool.map(_entry, itertools.cycle(blocked), range(ENTRIES)))
    jpegs = ([art.saved(image, "JPEG", quality=85) for image in some] for some in (others, blocked))
    uploads = Uploads(*jpegs, list(pictures.values()), _video(others))

    small = await _raid(uploads, entries, SMALL)
    lag, ack = 1000 * small.lag, 1000 * small.acknowledgement
    yield Figure(f"Event-loop lag in a raid of {SMALL:,}", "p99 under 50 ms", f"p99 under **{lag:.0f} ms**", lag <= 50)
    yield Figure("Acknowledging a command in that raid", "p99 under 250 ms", f"p99 **{ack:.0f} ms**", ack < 250)
    yield Figure("Peak memory in that raid", MEMORY_TARGET, str(small.memory), small.memory.total < MOST_MEGABYTES)
    large = await _raid(uploads, entries, LARGE)
    work = f"Peak memory in a raid of {LARGE:,}, with videos and a blocklist of {ENTRIES:,}"
    yield Figure(work, MEMORY_TARGET, str(large.memory), large.memory.total < MOST_MEGABYTES)
    growth = large.memory.total / small.memory.total - 1
    yield Figure("That against the smaller raid", "within 15%", f"**{growth:+.0%}**", growth <= 0.15)
    yield Figure("Working off that raid", "", large.outcome)


async def giants(_: Pictures) -> AsyncIterator[Figure]:
    giant = art.saved(art.calm((10_000, 10_000)).convert("RGBA"))
    async with open_bench(REAL) as bench:
        await bench.start_scanning()
        with PeakMemory(bench.bot) as memory:
            for _number in range(10):
                await bench.discord.post(unique(giant))
            await bench.stored(10, every=0.5)
        [(scanned,)] = bench.query("SELECT sum(scanned) FROM uploads")
    met = memory.total < MOST_MEGABYTES and scanned == 10
    yield Figure("Peak memory for ten 100-megapixel PNGs", MEMORY_TARGET, f"{memory}; {scanned} of 10 scanned", met)


async def _raid(uploads: Uploads, entries: list[bytes], size: int) -> Raid:
    port, accounts = free_port(), itertools.cycle([person("raider") for _ in range(ACCOUNTS)])
    async with open_bench(REAL) as bench:
        await _block(bench, entries)
        await bench.start_scanning(HEALTH_PORT=str(port))
        before, commands, start = await _lag_histogram(port), [], time.perf_counter()

        async def keep_asking() -> None:
            while True:
                commands.append(await bench.discord.command("neko"))
                await asyncio.sleep(0.2 if size == SMALL else 2)

        with PeakMemory(bench.bot) as memory:
            asking = asyncio.create_task(keep_asking())
            for number, data in enumerate(itertools.islice(uploads.mixed(), size)):
                await bench.discord.post(unique(data) if number % 3 else data, author=next(accounts))
                if number % 10 == 0:
                    await asyncio.sleep(10 / UPLOADS_A_SECOND)
            await bench.stored(size, every=1)
            asking.cancel()
            rate = size / (time.perf_counter() - start)
            await eventually(lambda: not bench.query("SELECT 1 FROM cases WHERE removal = 'owed'"))
            await eventually(lambda: all(command.acknowledged_after for command in commands))
        counts = {bound: count - before[bound] for bound, count in (await _lag_histogram(port)).items()}
        lag = min(bound for bound, count in counts.items() if count >= 0.99 * max(counts.values()))
        [(missed,)] = bench.query("SELECT sum(not_scanned) FROM uploads")
        outcome = f"**{rate:.0f} a second**; {len(bench.discord.deleted):,} deleted, {missed} not scanned"
        return Raid(lag, percentile([c.acknowledged_after for c in commands], 0.99), memory, outcome)


def _entry(image: Image.Image, seed: int) -> bytes:
    """The signature of a slight crop, so that a few pictures give many entries."""
    rng, (width, height) = Random(seed), image.size
    left, top, right, bottom = (rng.uniform(0, 0.1) * side for side in (width, height, width, height))
    part = image.crop((left, top, width - right, height - bottom))
    return signature_of(Picture((shrink(part, target_size(part.size)),)))


def _video(images: list[Image.Image]) -> bytes:
    """Five seconds of 1080p, in five scenes."""
    scenes = [image.resize((1920, 1080)) for image in itertools.islice(itertools.cycle(images), 5)]
    return art.clip([scene for scene in scenes for _ in range(12)], preset="veryfast")


async def _block(bench: Bench, entries: list[bytes]) -> None:
    store = Store(Database(f"sqlite:///{bench.settings['DATA_DIR']}/purrview.db"))
    await store.open(bool)
    findings = [Finding("", 1, Reason.REPORTED, hashlib.sha256(data).hexdigest(), data.hex()) for data in entries]
    async with store.database.transaction() as connection:
        await store.marks.block(connection, MessageRef(bench.discord.guilds[0].id, 1, 1), findings, 1)
    await store.database.close()


async def _lag_histogram(port: int) -> dict[float, float]:
    async with aiohttp.request("GET", f"http://127.0.0.1:{port}/metrics") as response:
        samples = [s for family in text_string_to_metric_families(await response.text()) for s in family.samples]
    return {float(s.labels["le"]): s.value for s in samples if s.name == "purrview_event_loop_lag_seconds_bucket"}
