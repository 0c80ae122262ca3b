"""`/source` on a 12-megapixel photo."""

import statistics
import time
from collections.abc import AsyncIterator

from PIL import ImageChops, ImageOps

from benchmarks.bench import STAND_IN, TOY, Bench, Figure, Pictures, open_bench, recipe
from tests.stage import art
from tests.stage.host import eventually

SEARCHES = 7  # few enough that none waits for Danbooru's rate limit
PHOTO_SIZE = (4000, 3000)
MAX_RATIO = 2


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    """A whole search, against only shrinking the photo as Fluffle's documentation does."""
    photos = _distinct_photos(pictures)
    for model in (STAND_IN, TOY):
        recipe_seconds = []
        search_seconds = []
        async with open_bench(model) as bench:
            await bench.start()
            for photo in photos:
                start = time.perf_counter()
                recipe(photo)
                recipe_seconds.append(time.perf_counter() - start)
                search_seconds.append(await _time_search(bench, photo))

        recipe_ms = 1000 * statistics.median(recipe_seconds)
        search_ms = 1000 * statistics.median(search_seconds)
        ratio = search_ms / recipe_ms
        measured = f"**{ratio:.2f}x** ({search_ms:.0f} ms against {recipe_ms:.0f} ms)"
        target = f"within {MAX_RATIO}x of the recipe"
        yield Figure(f"`/source` on a 12 MP photo, {model}", target, measured, ratio <= MAX_RATIO)


def _distinct_photos(pictures: Pictures) -> list[bytes]:
    """Shifted copies of the largest JPEG, so that no cache knows the next one."""
    jpegs = [data for data in pictures.values() if art.opened(data).format == "JPEG"]
    largest = max(jpegs or pictures.values(), key=len)
    photo = ImageOps.fit(art.opened(largest).convert("RGB"), PHOTO_SIZE)
    shifted = (ImageChops.offset(photo, 100 * step, 0) for step in range(SEARCHES))
    return [art.saved(copy, "JPEG", quality=90) for copy in shifted]


async def _time_search(bench: Bench, photo: bytes) -> float:
    """The seconds until the card shows a match whose thumbnail had to be classified."""
    internet = bench.discord.internet
    internet.matches.clear()
    match = internet.match(thumbnail=art.saved(art.calm((300, 300)), "JPEG"))
    search = await bench.discord.source(photo)
    answer = await eventually(lambda: search.answer)
    if match["thumbnail"]["url"] not in str(answer):
        raise RuntimeError(f"The search gave no thumbnail: {answer}")
    return search.answered_after
