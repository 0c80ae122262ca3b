"""How many harmless pictures the real network flags, at each sensitivity."""

from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.bench import REAL, Figure, Pictures, open_bench
from bot.imaging.decode import decode, inspect
from bot.imaging.pool import usable_cores
from bot.imaging.views import views
from bot.safety.network import SCALE, Network


async def measure(pictures: Pictures, drawings: Pictures) -> AsyncIterator[Figure]:
    async with open_bench(REAL) as bench:
        network = Network(bench.model)

    def worst(data: bytes) -> float:
        return max(network.score(view.image) for view in views(decode(inspect(data, quick=True))))

    with ThreadPoolExecutor(usable_cores()) as pool:
        folders = {"pictures": pictures, "drawings": drawings}
        scores = {kind: list(pool.map(worst, files.values())) for kind, files in folders.items() if files}
    for sensitivity, (flag, act, _) in SCALE.items():
        flagged = " and ".join(
            f"**{sum(score >= flag for score in some)}** of {len(some)} {kind}" for kind, some in scores.items()
        )
        certain = sum(score >= act for some in scores.values() for score in some)
        yield Figure(f"False positives at `{sensitivity}`, {REAL}", "", f"{flagged}; {certain} high enough to delete")
