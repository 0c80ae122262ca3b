"""Scanning new uploads and reposts, from the CDN to a stored verdict."""

import asyncio
import io
import statistics
import time
import urllib.request
from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import onnxruntime
from PIL import Image

from benchmarks.bench import REAL, TOY, Bench, Figure, Pictures, open_bench, unique
from bot.imaging.decode import decode, inspect
from bot.imaging.pool import usable_cores
from bot.imaging.views import views
from bot.safety.network import Layout, Network

ROUNDS = 5


def one_at_a_time(model: Path, urls: list[str]) -> float:
    """Seconds for what other bots do. ONNX Runtime keeps its default of using every core."""
    session, layout = onnxruntime.InferenceSession(model), Layout.beside(model)
    start = time.perf_counter()
    for url in urls:
        with urllib.request.urlopen(url) as response:
            image = Image.open(io.BytesIO(response.read())).convert("RGB")
        session.run(None, {session.get_inputs()[0].name: layout.tensor(image)})
    return time.perf_counter() - start


def pixels_alone(model: Path, files: list[bytes]) -> float:
    """Seconds for our decoding and inference on every core, with no download, queue or database."""
    network, start = Network(model), time.perf_counter()
    with ThreadPoolExecutor(usable_cores()) as pool:
        list(pool.map(lambda data: [network.score(view.image) for view in views(decode(inspect(data)))], files))
    return time.perf_counter() - start


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    for model in (REAL, TOY):
        async with open_bench(model) as bench:
            await bench.start_scanning("report")
            yield await _throughput(bench, list(pictures.values()) * 2, model)
            yield await _reposts(bench, list(pictures.values()), model)


async def _throughput(bench: Bench, files: list[bytes], model: str) -> Figure:
    internet, path = bench.discord.internet, Path(bench.settings["MODEL_PATH"])
    urls = [internet.host(data).replace("https://", f"http://127.0.0.1:{internet.port}/") for data in files]
    rounds = []
    for done in range(ROUNDS):
        theirs = await asyncio.to_thread(one_at_a_time, path, urls)
        start = time.perf_counter()
        for data in files:
            await bench.discord.post(unique(data))
        await bench.stored((done + 1) * len(files), every=0.05)
        rounds.append((theirs, time.perf_counter() - start, pixels_alone(path, files)))
    theirs, mine, ceiling = (len(files) / statistics.median(times) for times in zip(*rounds, strict=True))
    measured = (
        f"**{mine / theirs:.2f}x** ({mine:.1f} a second against {theirs:.1f}); "
        f"decoding and inference alone reach {ceiling / theirs:.2f}x"
    )
    return Figure(f"Scanning new uploads, {model}", "2.5x the throughput", measured, mine / theirs >= 2.5)


async def _reposts(bench: Bench, files: list[bytes], model: str) -> Figure:
    """One upload at a time, so that reposts gain nothing from batching."""
    uploads, costs = [unique(data) for data in files * 3], []
    done = int(bench.query("SELECT total(scanned) FROM uploads")[0][0])
    for _ in ("first scan", "repost"):
        start = bench.cpu_seconds()
        for upload in uploads:
            await bench.discord.post(upload)
            await bench.stored(done := done + 1, every=0.01)
        costs.append((bench.cpu_seconds() - start) * 1000 / len(uploads))
    first, again = costs
    measured = f"**{first / again:.1f}x** ({again:.1f} ms against {first:.0f} ms)"
    return Figure(f"Scanning a repost, {model}", "10x less CPU", measured, first / again >= 10)
