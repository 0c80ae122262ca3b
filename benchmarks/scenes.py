"""What seeing every scene costs, and how far cheaper decoding moves the stand-in model's scores."""

import io
import statistics
import time
from collections.abc import AsyncIterator, Callable

import av
from PIL import Image, ImageOps

from benchmarks.bench import STAND_IN, Figure, Pictures, open_bench
from bot.imaging.decode import decode, inspect
from bot.imaging.picture import LIGHT, flatten
from bot.imaging.views import views
from bot.safety.network import SCALE, Network
from tests.stage import art

FULL_HD = (1920, 1080)
FPS = 30
SHOT_SECONDS = 4
SHOTS = 4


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
    video = _pans(files, SHOTS)
    seconds = _cpu(ours, video)
    scene_count = len(decode(inspect(video)).frames)
    measured = f"**{seconds / _cpu(every_frame, video):.2f}x** ({seconds:.1f} s); {scene_count} scenes"
    work = f"{SHOTS * SHOT_SECONDS} seconds of 1080p in {SHOTS} panning shots, CPU time against decoding every frame"
    yield Figure(work, "", measured)
    yield await _changed_verdicts(files)


async def _changed_verdicts(files: list[bytes]) -> Figure:
    async with open_bench(STAND_IN) as bench:
        network = Network(bench.model)
    thresholds = {threshold for flag, act, _ in SCALE.values() for threshold in (flag, act)}
    moves = []
    changed = 0
    for data in files:
        frame = flatten(decode(inspect(data, quick=True)).cover, LIGHT)
        lower, higher = sorted([network.score(frame), network.score(in_full(data))])
        moves.append(higher - lower)
        changed += any(lower < threshold <= higher for threshold in thresholds)
    movement = f"scores move {statistics.mean(moves):.4f} on average, {max(moves):.3f} at most"
    measured = f"**{changed}** of {len(files)}; {movement}"
    return Figure(f"Verdicts that differ from a full decode's, {STAND_IN}", "none", measured, not changed)
