"""Responsiveness and memory in a raid, and with giant pictures."""

import asyncio
import itertools
from collections.abc import AsyncIterator
from typing import NamedTuple

import aiohttp
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.bench import REAL, Bench, Figure, Pictures, open_bench, percentile, unique
from bot.domain import Finding, MessageRef, Reason
from bot.imaging.decode import decode, inspect
from bot.imaging.fingerprint import fingerprint
from bot.storage.database import Database
from bot.storage.store import Store
from tests.stage import art
from tests.stage.host import eventually, free_port

UPLOADS_A_SECOND = 500


class Raid(NamedTuple):
    lag: float
    acknowledgement: float
    megabytes: float


async def raid(pictures: Pictures) -> AsyncIterator[Figure]:
    small = await _raid(pictures, 1000)
    lag, ack = 1000 * small.lag, 1000 * small.acknowledgement
    yield Figure("Event-loop lag in a raid of 1,000", "p99 under 50 ms", f"p99 under **{lag:.0f} ms**", lag <= 50)
    yield Figure("Acknowledging a command in that raid", "p99 under 250 ms", f"p99 **{ack:.0f} ms**", ack < 250)
    yield Figure("Peak memory in that raid", "under 500 MB", f"**{small.megabytes:.0f} MB**", small.megabytes < 500)
    large = (await _raid(pictures, 10_000)).megabytes
    growth = large / small.megabytes - 1
    yield Figure(
        "Peak memory at 10,000 uploads", "within 15% of that", f"**{large:.0f} MB** ({growth:+.0%})", growth <= 0.15
    )


async def giants(_: Pictures) -> AsyncIterator[Figure]:
    giant = art.saved(art.calm((10_000, 10_000)).convert("RGBA"))
    async with open_bench(REAL) as bench:
        await bench.start_scanning()
        for _number in range(10):
            await bench.discord.post(unique(giant))
        await bench.stored(10, every=0.5)
        peak, [(scanned,)] = bench.peak_megabytes(), bench.query("SELECT sum(scanned) FROM uploads")
    measured = f"**{peak:.0f} MB**; {scanned} of 10 scanned"
    yield Figure("Ten 100-megapixel PNGs at once", "under 1 GB", measured, peak < 1000 and scanned == 10)


async def _raid(pictures: Pictures, size: int) -> Raid:
    """Every tenth upload is a copy of a blocked picture, so deletions and cards are part of the load."""
    blocked, port = art.saved(art.calm((1600, 1200)), "JPEG"), free_port()
    async with open_bench(REAL) as bench:
        await _block(bench, blocked)
        await bench.start_scanning(HEALTH_PORT=str(port))
        before, commands = await _lag_histogram(port), []

        async def keep_asking() -> None:
            while True:
                commands.append(await bench.discord.command("neko"))
                await asyncio.sleep(0.2)

        asking = asyncio.create_task(keep_asking())
        for number, data in zip(range(size), itertools.cycle(pictures.values())):
            await bench.discord.post(unique(data if number % 10 else blocked))
            if number % 10 == 0:
                await asyncio.sleep(10 / UPLOADS_A_SECOND)
        await bench.stored(size, every=1)
        asking.cancel()
        await eventually(lambda: len(bench.discord.deleted) >= size // 10 and all(c.answer for c in commands))
        counts = {bound: count - before[bound] for bound, count in (await _lag_histogram(port)).items()}
        lag = min(bound for bound, count in counts.items() if count >= 0.99 * max(counts.values()))
        return Raid(lag, percentile([c.acknowledged_after for c in commands], 0.99), bench.peak_megabytes())


async def _block(bench: Bench, data: bytes) -> None:
    store = Store(Database(f"sqlite:///{bench.settings['DATA_DIR']}/purrview.db"))
    await store.open(bool)
    finding = Finding("", 1, Reason.REPORTED, "0" * 64, fingerprint(decode(inspect(data)).cover).hex())
    async with store.database.transaction() as connection:
        await store.marks.block(connection, MessageRef(bench.discord.guilds[0].id, 1, 1), [finding], 1)
    await store.database.close()


async def _lag_histogram(port: int) -> dict[float, float]:
    async with aiohttp.request("GET", f"http://127.0.0.1:{port}/metrics") as response:
        samples = [s for family in text_string_to_metric_families(await response.text()) for s in family.samples]
    return {float(s.labels["le"]): s.value for s in samples if s.name == "purrview_event_loop_lag_seconds_bucket"}
