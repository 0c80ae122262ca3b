"""How soon flagged posts are gone: one alone, beside another server's raid, behind slow files, and in a flood."""

import asyncio
import itertools
import statistics
import time
import urllib.request
from collections.abc import AsyncIterator

from PIL import Image

from benchmarks.bench import STAND_IN, TOY, Bench, Figure, Pictures, open_bench, patiently, reduced, sample, unique
from bot.imaging.decode import decode, inspect
from bot.imaging.heap import reuse_freed_memory
from bot.imaging.views import views
from bot.safety.network import Network
from tests.stage import art, slow
from tests.stage.gateway import Guild, person
from tests.stage.host import eventually

UPLOADS = 15
SIDE = 2048
RAID_BACKLOG = 200
SLOW_FILES_OF_EACH_KIND = 8  # in each of two servers
FLOOD_SIZE = 300
ACCOUNTS = 5


async def single(pictures: Pictures) -> AsyncIterator[Figure]:
    reuse_freed_memory()  # as the bot does
    files = [_tinted(data) for data in sample(pictures, UPLOADS).values()]
    async with open_bench(TOY, flags_magenta=True) as bench:
        await bench.start_scanning()
        yield await _on_an_idle_bot(bench, files, TOY)
    async with open_bench(STAND_IN, flags_magenta=True, guilds=3) as bench:
        await bench.start_scanning()
        yield await _on_an_idle_bot(bench, files, STAND_IN)
        waits = await _beside_a_raid(bench, files[::2], pictures)
        yield Figure("The same in a quiet server, while another is raided", "", _typical_and_worst(waits))


async def behind_slow_files(pictures: Pictures) -> AsyncIterator[Figure]:
    files = [_tinted(data) for data in sample(pictures, UPLOADS).values()]
    slow_files = (slow.jpeg_of_many_scans(), slow.gif_of_many_frames(), slow.long_video())
    async with open_bench(STAND_IN, flags_magenta=True, guilds=2) as bench:
        await bench.start_scanning()
        guilds = bench.discord.guilds
        for _, guild, data in itertools.product(range(SLOW_FILES_OF_EACH_KIND), guilds, slow_files):
            await bench.discord.post(unique(data), guild, author=person("slow"))
        waits = [await _removal(bench, guild, data) for data, guild in zip(files, itertools.cycle(guilds))]
        posted = SLOW_FILES_OF_EACH_KIND * len(guilds) * len(slow_files)
        still_waiting = posted + len(files) - bench.verdicts

    # The first is posted at the same moment as the slow files, which have yet to be downloaded and told apart.
    first, *later = waits
    measured = f"{_typical_and_worst(later)}; {1000 * first:.0f} ms if posted along with them"
    work = f"A flagged upload while {still_waiting} slow files and videos fill the queue"
    yield Figure(work, "within 1 s", measured, max(later) <= 1)


async def flood() -> AsyncIterator[Figure]:
    files = [art.saved(art.lurid((1024, 768)), "JPEG") for _ in range(FLOOD_SIZE)]
    accounts = itertools.cycle([person("raider") for _ in range(ACCOUNTS)])
    async with open_bench(STAND_IN, flags_magenta=True, rate_limits=True) as bench:
        await bench.start_scanning()
        discord = bench.discord
        start = time.perf_counter()
        message_ids = [await discord.post(data, author=next(accounts)) for data in files]
        await patiently(lambda: len(discord.deleted) == FLOOD_SIZE, 60)
        gone = len(discord.deleted)
        seconds = max(discord.deleted_at.values()) - start
        work = f"A flood of {FLOOD_SIZE} flagged posts from {ACCOUNTS} accounts, under rate limits"
        is_met = gone == FLOOD_SIZE and seconds <= 15
        yield Figure(work, "gone within 15 s", f"{gone} gone in **{seconds:.1f} s**", is_met)

        await patiently(lambda: not bench.cards_due(), start + 60 - time.perf_counter())
        log = bench.log_messages()
        seconds = time.perf_counter() - start
        listed = sum(f"/{message_id}" in "".join(log) for message_id in message_ids)
        measured = f"**{len(log)} messages** list {listed} of {FLOOD_SIZE} posts after {seconds:.0f} s"
        is_met = len(log) <= 20 and listed == FLOOD_SIZE
        yield Figure("The log of that flood", "20 messages, within a minute", measured, is_met)


async def _on_an_idle_bot(bench: Bench, files: list[bytes], model: str) -> Figure:
    network = Network(bench.model)
    work_alone = []
    removals = []
    for data in files:
        work_alone.append(await asyncio.to_thread(_work_alone, network, bench.direct_url(data)))
        removals.append(await _removal(bench, bench.discord.guilds[0], data))
    ratio = statistics.median(removal / alone for removal, alone in zip(removals, work_alone, strict=True))
    removal_ms = 1000 * statistics.median(removals)
    alone_ms = 1000 * statistics.median(work_alone)
    work = f"One flagged upload on an idle bot, from posting to deletion, {model}"
    measured = f"**{ratio:.2f}x** ({removal_ms:.0f} ms against {alone_ms:.0f} ms)"
    if model == TOY:
        return Figure(work, "", measured)
    return Figure(work, "within 1.5x of the work alone", measured, ratio <= 1.5)


def _typical_and_worst(waits: list[float]) -> str:
    return f"**{1000 * statistics.median(waits):.0f} ms**; {1000 * max(waits):.0f} ms at worst"


def _tinted(data: bytes) -> bytes:
    """A picture made magenta enough to be flagged. It stays a JPEG, a PNG or a WebP."""
    shade = reduced(data, SIDE).convert("L").point(lambda level: level * 75 // 255)
    lifted = shade.point(lambda level: level + 180)
    return art.saved(Image.merge("RGB", (lifted, shade, lifted)), art.opened(data).format)


def _work_alone(network: Network, url: str) -> float:
    """The seconds to download, decode and score a picture. One view is enough to flag it."""
    start = time.perf_counter()
    with urllib.request.urlopen(url) as response:
        picture = decode(inspect(response.read(), quick=True))
    network.score(views(picture)[0].image)
    return time.perf_counter() - start


async def _removal(bench: Bench, guild: Guild, data: bytes) -> float:
    """The seconds until an upload is deleted. Each comes from a new person, so that none joins an incident."""
    await asyncio.sleep(0.2)
    start = time.perf_counter()
    message_id = await bench.discord.post(unique(data), guild, author=person("poster"))
    seconds = await eventually(lambda: bench.discord.deleted_at.get(message_id)) - start
    await asyncio.sleep(0.2)  # for its card, which the next baseline should not run beside
    return seconds


async def _beside_a_raid(bench: Bench, files: list[bytes], raid: Pictures) -> list[float]:
    _, quiet, raided = bench.discord.guilds
    raid_files = itertools.cycle(raid.values())
    posted = bench.verdicts
    waits = []
    for data in files:
        for _ in range(bench.verdicts + RAID_BACKLOG - posted):
            await bench.discord.post(unique(next(raid_files)), raided)
            posted += 1
        waits.append(await _removal(bench, quiet, data))
    return waits
