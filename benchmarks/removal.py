"""How soon flagged posts are gone: one alone, one beside another server's raid, and a flood of them."""

import asyncio
import itertools
import statistics
import time
import urllib.request
from collections.abc import AsyncIterator

from PIL import Image

from benchmarks.bench import REAL, TOY, Bench, Figure, Pictures, open_bench, patiently, reduced, sample, unique
from bot.imaging.decode import decode, inspect
from bot.imaging.resources import reuse_freed_memory
from bot.imaging.views import views
from bot.safety.network import Network
from tests.stage import art
from tests.stage.gateway import Guild, person
from tests.stage.host import eventually

UPLOADS, SIDE, BACKLOG = 15, 2048, 200
FLOOD, ACCOUNTS = 300, 5


async def single(pictures: Pictures) -> AsyncIterator[Figure]:
    reuse_freed_memory()  # as the bot does
    files = list(map(_tinted, sample(pictures, UPLOADS).values()))
    for model in (TOY, REAL):
        async with open_bench(model, flags_magenta=True, guilds=3) as bench:
            await bench.start_scanning()
            network, (idle, quiet, raided) = Network(bench.model), bench.discord.guilds
            times = [
                (await asyncio.to_thread(_alone, network, bench.direct_url(data)), await _removal(bench, idle, data))
                for data in files
            ]
            alone, mine = (1000 * statistics.median(column) for column in zip(*times, strict=True))
            ratio = statistics.median(mine / alone for alone, mine in times)
            work = f"One flagged upload on an idle bot, from posting to deletion, {model}"
            measured = f"**{ratio:.2f}x** ({mine:.0f} ms against {alone:.0f} ms)"
            yield Figure(work, "within 1.5x of the work alone", measured, ratio <= 1.5)
            if model == REAL:
                waits = await _beside_a_raid(bench, quiet, files[::2], raided, pictures)
                typical, worst = 1000 * statistics.median(waits), 1000 * max(waits)
                measured = f"**{typical:.0f} ms**, {typical / mine:.1f}x the idle bot's; {worst:.0f} ms at worst"
                yield Figure("The same in a quiet server, while another is raided", "", measured)


async def flood(_: Pictures) -> AsyncIterator[Figure]:
    files = [art.saved(art.lurid((1024, 768)), "JPEG") for _ in range(FLOOD)]
    accounts = itertools.cycle([person("raider") for _ in range(ACCOUNTS)])
    async with open_bench(REAL, flags_magenta=True, rate_limits=True) as bench:
        await bench.start_scanning()
        discord, start = bench.discord, time.perf_counter()
        posts = [await discord.post(data, author=next(accounts)) for data in files]
        await patiently(lambda: len(discord.deleted) == FLOOD, 60)
        gone, seconds = len(discord.deleted), max(discord.deleted_at.values()) - start
        work = f"A flood of {FLOOD} flagged posts from {ACCOUNTS} accounts, under rate limits"
        yield Figure(work, "gone within 15 s", f"{gone} gone in **{seconds:.1f} s**", gone == FLOOD and seconds <= 15)

        await patiently(lambda: not bench.cards_due(), start + 60 - time.perf_counter())
        log, elapsed = bench.log_messages(), time.perf_counter() - start
        listed = sum(any(f"/{post}" in shown for shown in log) for post in posts)
        measured = f"**{len(log)} messages** list {listed} of {FLOOD} posts after {elapsed:.0f} s"
        yield Figure(
            "The log of that flood", "20 messages, within a minute", measured, len(log) <= 20 and listed == FLOOD
        )


def _tinted(data: bytes) -> bytes:
    """Magenta enough to be flagged. It stays a JPEG, a PNG or a WebP."""
    shade = reduced(data, SIDE).convert("L").point(lambda level: level * 75 // 255)
    lifted = shade.point(lambda level: level + 180)
    return art.saved(Image.merge("RGB", (lifted, shade, lifted)), art.opened(data).format)


def _alone(network: Network, url: str) -> float:
    """One view is enough to flag a picture."""
    start = time.perf_counter()
    with urllib.request.urlopen(url) as response:
        network.score(views(decode(inspect(response.read(), quick=True)))[0].image)
    return time.perf_counter() - start


async def _removal(bench: Bench, guild: Guild, data: bytes) -> float:
    """Each comes from a new person, so that none joins an incident."""
    await asyncio.sleep(0.2)
    start = time.perf_counter()
    post = await bench.discord.post(unique(data), guild, author=person("poster"))
    seconds = await eventually(lambda: bench.discord.deleted_at.get(post)) - start
    await asyncio.sleep(0.2)  # for its card, which the next baseline should not run beside
    return seconds


async def _beside_a_raid(bench: Bench, quiet: Guild, files: list[bytes], raided: Guild, raid: Pictures) -> list[float]:
    uploads, posted, waits = itertools.cycle(raid.values()), bench.verdicts, []
    for data in files:
        for upload in itertools.islice(uploads, bench.verdicts + BACKLOG - posted):
            await bench.discord.post(unique(upload), raided)
            posted += 1
        waits.append(await _removal(bench, quiet, data))
    return waits
