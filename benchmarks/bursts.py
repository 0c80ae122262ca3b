"""What watching for spam bursts costs an upload that is not part of one."""

import itertools
import time
from collections.abc import AsyncIterator

from benchmarks.bench import TOY, Bench, Figure, Pictures, open_bench, reduced, sample, unique
from bot.imaging.decode import decode, inspect
from bot.matching import thumbnail_hash
from tests.stage import art
from tests.stage.gateway import Guild, person, snowflake
from tests.stage.host import eventually

PICTURES = 48
SIDE = 1024
CHANNELS = 3
ROUNDS = 3
MAX_EXTRA_MILLISECONDS = 5


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    files = [art.saved(reduced(data, SIDE), "JPEG") for data in sample(pictures, PICTURES).values()]
    hashing = _hashing_milliseconds(files)
    async with open_bench(TOY, guilds=2) as bench:
        unwatched, watched = bench.discord.guilds
        for guild in bench.discord.guilds:
            guild.other_channels += [snowflake() for _ in range(CHANNELS)]
        await bench.start()
        commands = [
            await bench.discord.enable_scan(unwatched, "report", spam="off"),
            await bench.discord.enable_scan(watched, "report", spam="report"),
        ]
        await eventually(lambda: all(command.answer for command in commands))
        await _cpu_milliseconds_each(bench, unwatched, files, 1)  # the first uploads also pay for imports

        work = "Watching for bursts, `spam:report` against `off`"
        extra, measured = await _extra_cost(bench, files, channel_count=1)
        measured += f"; {hashing:.1f} ms more is spent either way"
        is_met = extra + hashing <= MAX_EXTRA_MILLISECONDS
        yield Figure(f"{work}: an ordinary upload", f"{MAX_EXTRA_MILLISECONDS} ms", measured, is_met)
        _, measured = await _extra_cost(bench, files, channel_count=CHANNELS)
        yield Figure(f"{work}: other pictures in {CHANNELS} channels", "", measured)


async def _extra_cost(bench: Bench, files: list[bytes], channel_count: int) -> tuple[float, str]:
    """How many milliseconds more an upload costs in the watched server, as a number and in words."""
    unwatched, watched = bench.discord.guilds
    off = 0.0
    on = 0.0
    for _ in range(ROUNDS):
        off += await _cpu_milliseconds_each(bench, unwatched, files, channel_count) / ROUNDS
        on += await _cpu_milliseconds_each(bench, watched, files, channel_count) / ROUNDS
    return on - off, f"**{on - off:+.1f} ms** of CPU ({on:.1f} against {off:.1f})"


def _hashing_milliseconds(files: list[bytes]) -> float:
    """The cost of the thumbnail hash, which every picture gets."""
    decoded = [decode(inspect(data, quick=True)) for data in files]
    start = time.process_time()
    for picture in decoded:
        thumbnail_hash(picture)
    return 1000 * (time.process_time() - start) / len(files)


async def _cpu_milliseconds_each(bench: Bench, guild: Guild, files: list[bytes], channel_count: int) -> float:
    """Each person posts three pictures, over that many channels."""
    channels = itertools.cycle(guild.other_channels[:channel_count])
    verdicts_before = bench.verdicts
    start = bench.cpu_seconds()
    for number, data in enumerate(files):
        if number % CHANNELS == 0:
            author = person("member")
        await bench.discord.post(unique(data), guild, author=author, channel=next(channels))
    await bench.stored(verdicts_before + len(files))
    return 1000 * (bench.cpu_seconds() - start) / len(files)
