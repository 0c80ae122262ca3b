"""`/source` on a 12-megapixel photo."""

import statistics
import time
from collections.abc import AsyncIterator

from PIL import ImageChops, ImageOps

from benchmarks.bench import REAL, TOY, Figure, Pictures, open_bench, recipe
from tests.stage import art
from tests.stage.host import eventually

SEARCHES = 11


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    jpegs = [data for data in pictures.values() if art.opened(data).format == "JPEG"]
    photo = ImageOps.fit(art.opened(max(jpegs or pictures.values(), key=len)).convert("RGB"), (4000, 3000))
    files = [art.saved(ImageChops.offset(photo, 100 * n, 0), "JPEG", quality=90) for n in range(SEARCHES)]
    for model in (REAL, TOY):
        async with open_bench(model) as bench:
            await bench.start()
            internet, times = bench.discord.internet, []
            for data in files:
                internet.matches.clear()
                match = internet.match(thumbnail=art.saved(art.calm((300, 300)), "JPEG"))
                start = time.perf_counter()
                recipe(data)
                theirs = time.perf_counter() - start
                search = await bench.discord.source(data)
                if match["thumbnail"]["url"] not in str(await eventually(lambda search=search: search.answer)):
                    raise RuntimeError(f"The search gave no thumbnail: {search.answer}")
                times.append((theirs, search.answered_after))
        theirs, mine = (1000 * statistics.median(column) for column in zip(*times, strict=True))
        measured = f"**{mine / theirs:.2f}x** ({mine:.0f} ms against {theirs:.0f} ms)"
        yield Figure(f"`/source` on a 12 MP photo, {model}", "within 2x of the recipe", measured, mine / theirs <= 2)
