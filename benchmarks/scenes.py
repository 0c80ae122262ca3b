"""What seeing every scene costs, and how far cheaper decoding moves the real network's scores."""

import io
import statistics
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path

import av
from PIL import Image, ImageOps

from benchmarks.bench import REAL, Figure, Pictures, open_bench
from bot.imaging.decode import decode, inspect
from bot.imaging.picture import LIGHT, flatten
from bot.imaging.views import views
from bot.safety.network import SCALE, Network
from tests.stage import art

FULL_HD, FPS, SHOT_SECONDS = (1920, 1080), 30, 4


def ours(data: bytes) -> None:
    views(decode(inspect(data, quick=True)))


def in_full(data: bytes) -> Image.Image:
    return flatten(ImageOps.exif_transpose(Image.open(io.BytesIO(data))).convert("RGBA"), LIGHT)


def every_frame(data: bytes) -> None:
    with av.open(io.BytesIO(data)) as video:
        video.streams.video[0].codec_context.thread_count = 1
        for _ in video.decode(video=0):
            pass


def _cpu(work: Callable[[bytes], object], *files: bytes) -> float:
    start = time.process_time()
    for data in files:
        work(data)
    return time.process_time() - start


def _pans(files: list[bytes], shots: int) -> bytes:
    """A slow pan over each of that many pictures."""
    width, height = FULL_HD
    frames = FPS * SHOT_SECONDS
    wide = (in_full(files[shot % len(files)]).resize((width + 2 * frames, height)) for shot in range(shots))
    moments = ((image.crop((2 * n, 0, 2 * n + width, height)), 1 / FPS) for image in wide for n in range(frames))
    return art.recording(moments, FULL_HD, FPS)


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    files = list(pictures.values())
    mine, theirs = (
        _cpu(work, *files) / len(files) for work in (ours, lambda data: Image.open(io.BytesIO(data)).load())
    )
    measured = f"**{mine / theirs:.2f}x** ({mine * 1000:.0f} ms against {theirs * 1000:.0f} ms)"
    yield Figure("A still, CPU time against decoding it in full", "", measured)
    for name, shots in (("A 1080p clip of 4 seconds in one panning shot", 1), ("A minute of 1080p in 15 shots", 15)):
        video = _pans(files, shots)
        cost, floor, scenes = _cpu(ours, video), _cpu(every_frame, video), len(decode(inspect(video)).frames)
        measured = f"**{cost / floor:.2f}x** ({cost:.1f} s, as much as {cost / mine:.0f} stills); {scenes} scenes"
        yield Figure(f"{name}, CPU time against decoding every frame", "", measured)
    yield await _scores(files)


async def _scores(files: list[bytes]) -> Figure:
    async with open_bench(REAL) as bench:
        network = Network(Path(bench.settings["MODEL_PATH"]))
    pairs = [
        (network.score(flatten(decode(inspect(data, quick=True)).cover, LIGHT)), network.score(in_full(data)))
        for data in files
    ]
    moves = [abs(quick - full) for quick, full in pairs]
    thresholds = {threshold for flag, act, _ in SCALE.values() for threshold in (flag, act)}
    changed = sum(any(min(pair) < threshold <= max(pair) for threshold in thresholds) for pair in pairs)
    measured = (
        f"**{changed}** of {len(pairs)}; scores move {statistics.mean(moves):.4f} on average, {max(moves):.3f} at most"
    )
    return Figure(f"Verdicts that differ from a full decode's, {REAL}", "none", measured, not changed)
