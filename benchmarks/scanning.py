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

from benchmarks.bench import REAL, TOY, Bench, Figure, Pictures, open_bench, unique
from bot.imaging.decode import decode, inspect
from bot.imaging.picture import Picture
from bot.imaging.pool import usable_cores
from bot.imaging.resources import reuse_freed_memory
from bot.imaging.views import views
from bot.safety.network import Layout, Network

ROUNDS = 3


def one_at_a_time(model: Path, urls: list[str]) -> float:
    """Seconds for what other bots do. ONNX Runtime keeps its default of using every core."""
    session, layout = onnxruntime.InferenceSession(model), Layout.beside(model)
    start = time.perf_counter()
    for url in urls:
        with urllib.request.urlopen(url) as response:
            image = Image.open(io.BytesIO(response.read())).convert("RGB")
        session.run(None, {session.get_inputs()[0].name: layout.tensor(image)})
    return time.perf_counter() - start


def decoded(data: bytes) -> Picture:
    return decode(inspect(data, quick=True))


def on_every_core(work: Callable[[bytes], object], files: list[bytes]) -> float:
    """Seconds, with no download, queue or database."""
    start = time.perf_counter()
    with ThreadPoolExecutor(usable_cores()) as pool:
        list(pool.map(work, files))
    return time.perf_counter() - start


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    reuse_freed_memory()  # as the bot does, or it would have an edge on its ceilings
    for model in (REAL, TOY):
        async with open_bench(model) as bench:
            await bench.start_scanning("report")
            yield await _throughput(bench, list(pictures.values()), model)
            yield await _reposts(bench, list(pictures.values()), model)


async def _throughput(bench: Bench, files: list[bytes], model: str) -> Figure:
    """The bot and its ceilings get each file twice, so that the last file of a round counts for little."""
    urls, network, twice = list(map(bench.direct_url, files)), Network(bench.model), files * 2
    rounds = []
    for done in range(ROUNDS):
        theirs = 2 * await asyncio.to_thread(one_at_a_time, bench.model, urls)
        start = time.perf_counter()
        for data in twice:
            await bench.discord.post(unique(data))
        await bench.stored((done + 1) * len(twice), every=0.05)
        mine = time.perf_counter() - start
        inferring = on_every_core(lambda data: [network.score(view.image) for view in views(decoded(data))], twice)
        rounds.append((theirs, mine, inferring, on_every_core(decoded, twice)))
    theirs, mine, inferring, decoding = (len(twice) / statistics.median(times) for times in zip(*rounds, strict=True))
    measured = (
        f"**{mine / theirs:.2f}x** ({mine:.1f} a second against {theirs:.1f}); {mine / decoding:.0%} of the speed "
        f"of decoding alone ({decoding / theirs:.2f}x); with inference, that is {inferring / theirs:.2f}x"
    )
    target, met = ("2.5x the usual way", mine / theirs >= 2.5) if model == TOY else ("", None)
    return Figure(f"Scanning new uploads, {model}", target, measured, met)


async def _reposts(bench: Bench, files: list[bytes], model: str) -> Figure:
    """One upload at a time, so that reposts gain nothing from batching."""
    uploads, costs = [unique(data) for data in files], []
    done = bench.verdicts
    for _ in ("first scan", "repost"):
        start = bench.cpu_seconds()
        for upload in uploads:
            await bench.discord.post(upload)
            await bench.stored(done := done + 1, every=0.01)
        costs.append((bench.cpu_seconds() - start) * 1000 / len(uploads))
    first, again = costs
    measured = f"**{first / again:.1f}x** ({again:.1f} ms against {first:.0f} ms)"
    return Figure(f"Scanning a repost, {model}", "10x less CPU", measured, first / again >= 10)
