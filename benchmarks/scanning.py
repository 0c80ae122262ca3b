"""Scanning new uploads and reposts, from the CDN to a stored verdict."""

import asyncio
import io
import statistics
import time
import urllib.request
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import onnxruntime
from PIL import Image

from benchmarks.bench import STAND_IN, TOY, Bench, Figure, Pictures, open_bench, unique
from bot.imaging.decode import decode, inspect
from bot.imaging.heap import reuse_freed_memory
from bot.imaging.picture import Picture
from bot.imaging.pool import usable_cores
from bot.imaging.views import views
from bot.safety.network import Layout, Network

ROUNDS = 3
TARGETS = {STAND_IN: 2.5, TOY: 3.0}  # times the speed of the usual way


def one_at_a_time(model: Path, urls: list[str]) -> float:
    """The seconds that the usual way takes. ONNX Runtime keeps its default of using every core."""
    session = onnxruntime.InferenceSession(model)
    layout = Layout.beside(model)
    start = time.perf_counter()
    for url in urls:
        with urllib.request.urlopen(url) as response:
            image = Image.open(io.BytesIO(response.read())).convert("RGB")
        session.run(None, {session.get_inputs()[0].name: layout.tensor(image)})
    return time.perf_counter() - start


def decoded(data: bytes) -> Picture:
    return decode(inspect(data, quick=True))


def on_every_core(work: Callable[[bytes], object], files: list[bytes]) -> float:
    """The seconds that some work on each file takes, with no download, queue or database."""
    start = time.perf_counter()
    with ThreadPoolExecutor(usable_cores()) as pool:
        list(pool.map(work, files))
    return time.perf_counter() - start


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    reuse_freed_memory()  # as the bot does, or it would have an edge on its ceilings
    for model in (STAND_IN, TOY):
        async with open_bench(model) as bench:
            await bench.start_scanning("report")
            yield await _throughput(bench, list(pictures.values()), model)
            if model == STAND_IN:
                yield await _reposts(bench, list(pictures.values()), model)


async def _throughput(bench: Bench, files: list[bytes], model: str) -> Figure:
    urls = [bench.direct_url(data) for data in files]
    twice = files * 2  # so that the last file of a round, which has a core to itself, counts for little
    usual_rates = []
    bot_rates = []
    for _ in range(ROUNDS):
        usual_rates.append(len(urls) / await asyncio.to_thread(one_at_a_time, bench.model, urls))
        bot_rates.append(len(twice) / await _scan_all(bench, twice))
    usual = statistics.median(usual_rates)
    bot = statistics.median(bot_rates)

    network = Network(bench.model)
    ceiling = len(twice) / on_every_core(
        lambda data: [network.score(each.image) for each in views(decoded(data))], twice
    )
    measured = (
        f"**{bot / usual:.2f}x** ({bot:.1f} a second against {usual:.1f}); "
        f"decoding and inference alone reach {ceiling / usual:.2f}x"
    )
    target = TARGETS[model]
    return Figure(f"Scanning new uploads, {model}", f"{target}x the usual way", measured, bot / usual >= target)


async def _scan_all(bench: Bench, files: list[bytes]) -> float:
    """The seconds from posting them all at once to the last verdict."""
    verdicts_before = bench.verdicts
    start = time.perf_counter()
    for data in files:
        await bench.discord.post(unique(data))
    await bench.stored(verdicts_before + len(files), every=0.05)
    return time.perf_counter() - start


async def _reposts(bench: Bench, files: list[bytes], model: str) -> Figure:
    uploads = [unique(data) for data in files]
    first = await _cpu_milliseconds_each(bench, uploads)
    again = await _cpu_milliseconds_each(bench, uploads)
    measured = f"**{first / again:.1f}x** ({again:.1f} ms against {first:.0f} ms)"
    return Figure(f"Scanning a repost, {model}", "10x less CPU", measured, first / again >= 10)


async def _cpu_milliseconds_each(bench: Bench, uploads: list[tuple[bytes, bytes]]) -> float:
    """They are posted one at a time, so that reposts gain nothing from batching."""
    start = bench.cpu_seconds()
    for upload in uploads:
        verdicts_before = bench.verdicts
        await bench.discord.post(upload)
        await bench.stored(verdicts_before + 1, every=0.01)
    return 1000 * (bench.cpu_seconds() - start) / len(uploads)
