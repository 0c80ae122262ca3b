"""Responsiveness and memory in a raid, also on a small host, and with giant pictures."""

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
from sqlalchemy import insert

from benchmarks.bench import STAND_IN, Bench, Figure, Pictures, open_bench, percentile, reduced, unique
from benchmarks.memory import PeakMemory
from bot.imaging.picture import Picture
from bot.imaging.pool import usable_cores
from bot.imaging.shrink import shrink, target_size
from bot.matching import signature_of
from bot.storage.database import Database
from bot.storage.store import Store
from bot.storage.tables import blocks
from tests.stage import art
from tests.stage.gateway import Command, person
from tests.stage.host import eventually, free_port

RAID_SIZE = 10_000
SMALLEST_HOST_RAID_SIZE = 600
UPLOADS_PER_SECOND = 500
ACCOUNTS = 50
ENTRIES = 1000
ORDINARY_SIDE = 1024
SECONDS_BETWEEN_COMMANDS = 1

# One upload in so many is of each kind.
VIDEO_EVERY = 500
FULL_SIZE_EVERY = 25
BLOCKED_EVERY = 10
NEW_FILE_EVERY = 7  # among the rest, which are reposts otherwise

MAX_MEGABYTES = 380
SMALL_HOST_MEGABYTES = 320
SMALLEST_HOST_MEGABYTES = 256
MEMORY_TARGET = f"under {MAX_MEGABYTES} MB"


class Material(NamedTuple):
    """What a raid is made of."""

    ordinary: list[bytes]
    blocked: list[bytes]
    full_size: list[bytes]
    video: bytes
    signatures: list[bytes]

    def uploads(self, count: int) -> Iterator[bytes | tuple[bytes, bytes]]:
        """The mix. Every video and every full-size picture is a file that no cache has seen."""
        full_size_every = max(2, min(FULL_SIZE_EVERY, count // len(self.full_size)))  # so that each gets its turn
        ordinary = itertools.cycle(self.ordinary)
        blocked = itertools.cycle(self.blocked)
        full_size = itertools.cycle(self.full_size)
        for number in range(count):
            if number % VIDEO_EVERY == VIDEO_EVERY // 2:
                yield unique(self.video)
            elif number % full_size_every == 1:
                yield unique(next(full_size))
            else:
                data = next(blocked if number % BLOCKED_EVERY == 0 else ordinary)
                yield unique(data) if number % NEW_FILE_EVERY == 0 else data


class Raid(NamedTuple):
    """How the bot fared."""

    lag_seconds: float
    acknowledgement_seconds: float
    memory: PeakMemory
    uploads_per_second: float
    deleted: int
    not_scanned: int


async def raid(pictures: Pictures, drawings: Pictures) -> AsyncIterator[Figure]:
    result = await _raid(_material(pictures, drawings), RAID_SIZE)
    work = f"Peak memory in a raid of {RAID_SIZE:,}, with videos and a blocklist of {ENTRIES:,}"
    yield Figure(work, MEMORY_TARGET, str(result.memory), result.memory.total < MAX_MEGABYTES)
    lag = 1000 * result.lag_seconds
    yield Figure("Event-loop lag in that raid", "p99 under 50 ms", f"p99 under **{lag:.0f} ms**", lag <= 50)
    wait = 1000 * result.acknowledgement_seconds
    yield Figure("Acknowledging a command in that raid", "p99 under 250 ms", f"p99 **{wait:.0f} ms**", wait < 250)
    rate = f"**{result.uploads_per_second:.0f} a second**"
    yield Figure("Working off that raid", "", f"{rate}; {result.deleted:,} deleted, {result.not_scanned} not scanned")


async def small_hosts(pictures: Pictures, drawings: Pictures) -> AsyncIterator[Figure]:
    material = _material(pictures, drawings)
    for megabytes, size in ((SMALL_HOST_MEGABYTES, RAID_SIZE), (SMALLEST_HOST_MEGABYTES, SMALLEST_HOST_RAID_SIZE)):
        result = await _raid(material, size, MEMORY_LIMIT_MB=str(megabytes))
        work = f"Peak memory in such a raid of {size:,}, told that it has {megabytes} MB"
        measured = f"{result.memory}; {result.not_scanned} not scanned; {result.uploads_per_second:.0f} a second"
        if megabytes == SMALL_HOST_MEGABYTES:
            is_met = result.memory.total <= megabytes and result.not_scanned == 0
            yield Figure(work, "within that, and all scanned", measured, is_met)
        else:
            yield Figure(work, "", measured)


async def giants() -> AsyncIterator[Figure]:
    count = 5
    giant = art.saved(art.calm((10_000, 10_000)).convert("RGBA"), compress_level=3)
    async with open_bench(STAND_IN) as bench:
        await bench.start_scanning()
        with PeakMemory(bench.bot) as memory:
            for _ in range(count):
                await bench.discord.post(unique(giant))
            await bench.stored(count, every=0.5)
        [(scanned,)] = bench.query("SELECT sum(scanned) FROM uploads")
    is_met = memory.total < MAX_MEGABYTES and scanned == count
    measured = f"{memory}; {scanned} of {count} scanned"
    yield Figure(f"Peak memory for {count} PNGs of 100 megapixels", MEMORY_TARGET, measured, is_met)


def _material(pictures: Pictures, drawings: Pictures) -> Material:
    with ThreadPoolExecutor(usable_cores()) as pool:
        images = list(pool.map(reduced, (pictures | drawings).values(), itertools.repeat(ORDINARY_SIDE)))
        blocked = images[::2]
        others = images[1::2] or images
        signatures = list(pool.map(_signature_of_a_crop, itertools.cycle(blocked), range(ENTRIES)))
    return Material(
        ordinary=[art.saved(image, "JPEG", quality=85) for image in others],
        blocked=[art.saved(image, "JPEG", quality=85) for image in blocked],
        full_size=list(pictures.values()),
        video=_video(others),
        signatures=signatures,
    )


async def _raid(material: Material, size: int, **settings: str) -> Raid:
    port = free_port()
    commands: list[Command] = []
    async with open_bench(STAND_IN) as bench:
        await _block(bench, material.signatures)
        await bench.start_scanning(HEALTH_PORT=str(port), **settings)
        lags_before = await _lag_histogram(port)
        start = time.perf_counter()
        with PeakMemory(bench.bot) as memory:
            asking = asyncio.create_task(_keep_asking(bench, commands))
            await _post(bench, material, size)
            await bench.stored(size, every=1)
            asking.cancel()
            seconds = time.perf_counter() - start
            await eventually(lambda: not bench.query("SELECT 1 FROM cases WHERE removal = 'owed'"))
            await eventually(lambda: all(command.acknowledged_after for command in commands))
        [(not_scanned,)] = bench.query("SELECT sum(not_scanned) FROM uploads")
        return Raid(
            lag_seconds=_p99_bound(lags_before, await _lag_histogram(port)),
            acknowledgement_seconds=percentile([command.acknowledged_after for command in commands], 0.99),
            memory=memory,
            uploads_per_second=size / seconds,
            deleted=len(bench.discord.deleted),
            not_scanned=not_scanned,
        )


async def _post(bench: Bench, material: Material, size: int) -> None:
    accounts = itertools.cycle([person("raider") for _ in range(ACCOUNTS)])
    for number, upload in enumerate(material.uploads(size)):
        await bench.discord.post(upload, author=next(accounts))
        if number % 10 == 0:
            await asyncio.sleep(10 / UPLOADS_PER_SECOND)


async def _keep_asking(bench: Bench, commands: list[Command]) -> None:
    while True:
        commands.append(await bench.discord.command("neko"))
        await asyncio.sleep(SECONDS_BETWEEN_COMMANDS)


def _signature_of_a_crop(image: Image.Image, seed: int) -> bytes:
    """Slight crops make many entries of a few pictures."""
    chance = Random(seed)
    width, height = image.size
    left, top, right, bottom = (chance.uniform(0, 0.1) * side for side in (width, height, width, height))
    part = image.crop((left, top, width - right, height - bottom))
    return signature_of(Picture((shrink(part, target_size(part.size)),)))


def _video(images: list[Image.Image]) -> bytes:
    """Five seconds of 1080p, in five scenes."""
    scenes = [image.resize((1920, 1080)) for image in itertools.islice(itertools.cycle(images), 5)]
    return art.clip([scene for scene in scenes for _ in range(12)], preset="veryfast")


async def _block(bench: Bench, signatures: list[bytes]) -> None:
    store = Store(Database(f"sqlite:///{bench.settings['DATA_DIR']}/purrview.db"))
    await store.open(bool)
    entry = {"guild_id": bench.discord.guilds[0].id, "message_id": 1, "added_by": 1, "added_at": time.time()}
    signatures_by_hash = {hashlib.sha256(signature).hexdigest(): signature for signature in signatures}
    rows = [entry | {"sha256": sha256, "fingerprint": data} for sha256, data in signatures_by_hash.items()]
    async with store.database.transaction() as connection:
        await connection.execute(insert(blocks), rows)
    await store.database.close()


async def _lag_histogram(port: int) -> dict[float, float]:
    """How many of the event loop's wake-ups were late by at most each bound."""
    async with aiohttp.request("GET", f"http://127.0.0.1:{port}/metrics") as response:
        families = text_string_to_metric_families(await response.text())
    samples = [sample for family in families for sample in family.samples]
    buckets = [sample for sample in samples if sample.name == "purrview_event_loop_lag_seconds_bucket"]
    return {float(bucket.labels["le"]): bucket.value for bucket in buckets}


def _p99_bound(before: dict[float, float], after: dict[float, float]) -> float:
    counts = {bound: count - before[bound] for bound, count in after.items()}
    total = max(counts.values())
    return min(bound for bound, count in counts.items() if count >= 0.99 * total)
