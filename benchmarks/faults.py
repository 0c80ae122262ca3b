"""Failing services and `kill -9`: is every command answered, and every upload accounted for once?"""

import asyncio
import json
import random
import time
from collections import Counter
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from benchmarks.bench import TOY, Bench, Figure, Pictures, open_bench, unique
from tests.stage import art
from tests.stage.gateway import Command
from tests.stage.host import eventually
from tests.stage.internet import FLUFFLE, KEY, NEKOSIA, SAUCENAO, TRACEMOE, UPLOADFILTER

HOSTS = (FLUFFLE, NEKOSIA, SAUCENAO, TRACEMOE, UPLOADFILTER, "cdn.discordapp.com", "cdn.nekosia.cat", "files.test")
FAULTS = (502, 503, 520, 522, 524, "reset", "stall")
SECONDS, KILLS = 60, 10


def answered(command: Command) -> bool:
    return command.answer is not None and "Still searching" not in str(command.answer)


async def measure(_: Pictures) -> AsyncIterator[Figure]:
    chance = random.Random(1)
    async with open_bench(TOY) as bench:
        bench.settings |= {"UPLOADFILTER_API_KEY": KEY, "SAUCENAO_API_KEY": KEY}
        await bench.start_scanning()
        internet = bench.discord.internet
        internet.match()
        internet.faults = dict.fromkeys(HOSTS, lambda: chance.choice(FAULTS) if chance.random() < 0.3 else None)
        uploads: dict[int, bool] = {}

        commands = await _traffic(bench, chance, uploads)
        await _patiently(lambda: all(map(answered, commands)))
        done, shown = sum(map(answered, commands)), sum("brambleink" in str(c.answer) for c in commands)
        measured = f"**{done} of {len(commands)}** answered: {shown} with a result, the rest with what failed"
        yield Figure("Commands, with 30% of answers failing", "all answered", measured, done == len(commands))

        commands, restarted_at = await asyncio.gather(_traffic(bench, chance, uploads), _kill_repeatedly(bench, chance))
        later = [command for command in commands if command.sent_at > restarted_at]
        await _patiently(lambda: all(map(answered, later)))
        done = sum(map(answered, commands))
        measured = (
            f"**{done} of {len(commands)}** answered; {sum(not answered(c) for c in later)} lost after the last restart"
        )
        yield Figure(f"Commands, with that and {KILLS} kills", "all answered", measured, done == len(commands))

        await bench.stored(len(uploads), every=1)
        await _patiently(lambda: not bench.query("SELECT 1 FROM cases WHERE revision_shown < revision"))
        await _patiently(lambda: not bench.query("SELECT 1 FROM gaps WHERE notice_id IS NULL"))
        fates = Counter(_fate(bench, message, flagged) for message, flagged in uploads.items())
        measured = f"**{len(uploads) - fates['wrong']} of {len(uploads)}**: " + ", ".join(
            f"{count} {fate}" for fate, count in fates.most_common()
        )
        yield Figure("Uploads through both", "all accounted for, once", measured, not fates["wrong"])


async def _traffic(bench: Bench, chance: random.Random, uploads: dict[int, bool]) -> list[Command]:
    """Five uploads a second, and a command a second while the bot is connected."""
    discord, commands = bench.discord, []
    files = {True: art.saved(art.lurid()), False: art.saved(art.calm())}
    for tick in range(5 * SECONDS):
        flagged = chance.random() < 0.3
        uploads[await discord.post(unique(files[flagged]))] = flagged
        if tick % 5 == 0 and discord.connected:
            commands.append(await (discord.source(art.calm()) if tick % 10 else discord.command("neko")))
        await asyncio.sleep(0.2)
    return commands


async def _kill_repeatedly(bench: Bench, chance: random.Random) -> float:
    """Returns when the last restart was over."""
    for _ in range(KILLS):
        await asyncio.sleep(chance.uniform(0.1, 6))
        await bench.kill()
        await bench.start()
    return time.perf_counter()


async def _patiently(condition: Callable[[], object]) -> None:
    with suppress(AssertionError):  # what never happened shows in the figures
        await eventually(condition, seconds=120)


def _fate(bench: Bench, message: int, flagged: bool) -> str:
    [(counted,)] = bench.query(f"SELECT total(scanned + not_scanned) FROM uploads WHERE message_id = {message}")
    posts = [json.dumps(post) for post in bench.discord.posts(bench.discord.guilds[0].log)]
    cards = sum(f"case:safe:{message}" in post for post in posts)
    in_file = str(message).encode() in bench.discord.files.get("not-scanned.txt", b"")
    notices = sum(str(message) in post and "not scanned" in post for post in posts) or in_file
    fates = {
        (1, False, 0, 0, 0): "safe",
        (1, True, 1, 0, 1): "deleted with one card",
        (1, flagged, 0, 1, 0): "reported as not scanned",
    }
    return fates.get((counted, flagged, cards, notices, bench.discord.deleted.count(message)), "wrong")
