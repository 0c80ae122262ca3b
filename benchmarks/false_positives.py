"""How many harmless pictures the stand-in model flags, at each sensitivity."""

from collections.abc import AsyncIterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks.bench import STAND_IN, Figure, Pictures, open_bench
from bot.imaging.decode import decode, inspect
from bot.imaging.pool import usable_cores
from bot.imaging.views import views
from bot.safety.network import SCALE, Network


async def measure(pictures: Pictures, drawings: Pictures) -> AsyncIterator[Figure]:
    async with open_bench(STAND_IN) as bench:
        network = Network(bench.model)

    def worst(data: bytes) -> float:
        picture = decode(inspect(data, quick=True))
        return max(network.score(view.image) for view in views(picture))

    folders = {"pictures": pictures, "drawings": drawings}
    with ThreadPoolExecutor(usable_cores()) as pool:
        scores_by_kind = {kind: list(pool.map(worst, files.values())) for kind, files in folders.items() if files}
    for sensitivity, thresholds in SCALE.items():
        counts = []
        certain = 0
        for kind, scores in scores_by_kind.items():
            flagged = sum(score >= thresholds.flag for score in scores)
            counts.append(f"**{flagged}** of {len(scores)} {kind}")
            certain += sum(score >= thresholds.act for score in scores)
        measured = f"{' and '.join(counts)}; {certain} high enough to delete"
        yield Figure(f"False positives at `{sensitivity}`, {STAND_IN}", "", measured)
