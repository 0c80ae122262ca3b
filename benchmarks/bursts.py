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

PICTURES, SIDE, CHANNELS, ROUNDS = 48, 1024, 3, 3


async def measure(pictures: Pictures) -> AsyncIterator[Figure]:
    files = [art.saved(reduced(data, SIDE), "JPEG") for data in sample(pictures, PICTURES).values()]
    signing = _signing(files)
    async with open_bench(TOY, guilds=2) as bench:
        guilds = dict(zip(("off", "report"), bench.discord.guilds, strict=True))
        for guild in guilds.values():
            guild.other_channels += [snowflake() for _ in range(CHANNELS)]
        await bench.start()
        commands = [await bench.discord.enable_scan(guild, "report", spam=spam) for spam, guild in guilds.items()]
        await eventually(lambda: all(command.answer for command in commands))
        await _cost(bench, guilds["off"], files, 1)  # the first uploads also pay for imports

        for channels, who in ((1, "an ordinary upload"), (CHANNELS, f"other pictures in {CHANNELS} channels")):
            rounds = [[await _cost(bench, guild, files, channels) for guild in guilds.values()] for _ in range(ROUNDS)]
            off, on = (sum(column) / ROUNDS for column in zip(*rounds, strict=True))
            measured = f"**{on - off:+.1f} ms** of CPU ({on:.1f} against {off:.1f})"
            if channels == 1:
                measured += f"; {signing:.1f} ms more is spent either way"
            target, met = ("5 ms", on - off + signing <= 5) if channels == 1 else ("", None)
            yield Figure(f"Watching for bursts, `spam:report` against `off`: {who}", target, measured, met)


def _signing(files: list[bytes]) -> float:
    """Milliseconds for the thumbnail hash, which every picture gets."""
    decoded = [decode(inspect(data, quick=True)) for data in files]
    start = time.process_time()
    for picture in decoded:
        thumbnail_hash(picture)
    return 1000 * (time.process_time() - start) / len(files)


async def _cost(bench: Bench, guild: Guild, files: list[bytes], channels: int) -> float:
    """Milliseconds of the bot's CPU an upload. Each person posts three pictures, over that many channels."""
    start, done = bench.cpu_seconds(), bench.verdicts
    for number, (data, channel) in enumerate(zip(files, itertools.cycle(guild.other_channels[:channels]))):
        if number % CHANNELS == 0:
            author = person("member")
        await bench.discord.post(unique(data), guild, author=author, channel=channel)
    await bench.stored(done + len(files))
    return 1000 * (bench.cpu_seconds() - start) / len(files)
