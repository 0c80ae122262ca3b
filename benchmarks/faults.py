"""Failing services and `kill -9`: is every command answered, and every upload accounted for once?"""

import asyncio
import random
import time
from collections import Counter
from collections.abc import AsyncIterator

from benchmarks.bench import TOY, Bench, Figure, open_bench, patiently
from tests.stage import art
from tests.stage.gateway import Command, person
from tests.stage.internet import DANBOORU, FLUFFLE, KEY, NEKOSIA, SAUCENAO, TRACEMOE, UPLOADFILTER

SERVICES = (DANBOORU, FLUFFLE, NEKOSIA, SAUCENAO, TRACEMOE, UPLOADFILTER)
HOSTS = (*SERVICES, "cdn.discordapp.com", "cdn.nekosia.cat", "files.test")
FAULTS = (502, 503, 520, 522, 524, "reset", "stall")
TRAFFIC_SECONDS = 15
KILLS = 4
PATIENCE_SECONDS = 120


def answered(command: Command) -> bool:
    return command.answer is not None and "Still searching" not in str(command.answer)


async def measure() -> AsyncIterator[Figure]:
    chance = random.Random(1)
    async with open_bench(TOY) as bench:
        bench.settings |= {"UPLOADFILTER_API_KEY": KEY, "SAUCENAO_API_KEY": KEY}
        await bench.start_scanning()
        internet = bench.discord.internet
        internet.match()
        internet.faults = dict.fromkeys(HOSTS, lambda: chance.choice(FAULTS) if chance.random() < 0.3 else None)
        uploads: dict[int, bool] = {}

        commands = await _traffic(bench, chance, uploads)
        await patiently(lambda: all(map(answered, commands)), PATIENCE_SECONDS)
        done = sum(map(answered, commands))
        shown = sum("brambleink" in str(command.answer) for command in commands)
        measured = f"**{done} of {len(commands)}** answered: {shown} with a result, the rest with what failed"
        yield Figure("Commands, with 30% of answers failing", "all answered", measured, done == len(commands))

        commands, restarted_at = await asyncio.gather(_traffic(bench, chance, uploads), _kill_repeatedly(bench, chance))
        later = [command for command in commands if command.sent_at > restarted_at]
        await patiently(lambda: all(map(answered, later)), PATIENCE_SECONDS)
        done = sum(map(answered, commands))
        lost = sum(not answered(command) for command in later)
        measured = f"**{done} of {len(commands)}** answered; {lost} lost after the last restart"
        yield Figure(f"Commands, with that and {KILLS} kills", "all answered", measured, done == len(commands))

        await bench.stored(len(uploads), every=1)
        internet.faults = {}
        await patiently(lambda: not bench.query("SELECT 1 FROM uploads WHERE state IS NOT NULL"), PATIENCE_SECONDS)
        await patiently(lambda: not bench.cards_due(), PATIENCE_SECONDS)
        await patiently(lambda: not bench.query("SELECT 1 FROM gaps WHERE notice_id IS NULL"), PATIENCE_SECONDS)
        log = bench.log_messages()
        fates = Counter(_fate(bench, log, message, flagged) for message, flagged in uploads.items())
        listed = ", ".join(f"{count} {fate}" for fate, count in fates.most_common())
        measured = f"**{len(uploads) - fates['wrong']} of {len(uploads)}**: {listed}"
        yield Figure("Uploads through both", "all accounted for, once", measured, not fates["wrong"])


async def _traffic(bench: Bench, chance: random.Random, uploads: dict[int, bool]) -> list[Command]:
    """Five uploads a second, half of them from one person, and a command a second while the bot is connected."""
    discord = bench.discord
    commands = []
    for tick in range(5 * TRAFFIC_SECONDS):
        flagged = chance.random() < 0.3
        author = discord.member if tick % 2 else person("passer-by")
        picture = art.lurid() if flagged else art.calm()
        message_id = await discord.post(picture, author=author)
        uploads[message_id] = flagged
        if tick % 10 == 0 and discord.connected:
            commands.append(await discord.command("neko"))
        if tick % 10 == 5 and discord.connected:
            commands.append(await discord.source(art.calm()))
        await asyncio.sleep(0.2)
    return commands


async def _kill_repeatedly(bench: Bench, chance: random.Random) -> float:
    """Kill and restart the bot, and return the time at which the last restart was over."""
    for _ in range(KILLS):
        await asyncio.sleep(chance.uniform(0.1, 4))
        await bench.kill()
        await bench.start()
    return time.perf_counter()


def _fate(bench: Bench, log: list[str], message: int, flagged: bool) -> str:
    [(counted,)] = bench.query(f"SELECT total(scanned + not_scanned) FROM uploads WHERE message_id = {message}")
    naming = [shown for shown in log if str(message) in shown]
    cards = sum(f"case:safe:{message}" in shown for shown in naming)
    incidents = sum("incident:safe:" in shown and f"/{message}" in shown for shown in naming)
    notices = sum("not scanned" in shown for shown in naming)
    fates = {
        (1, False, 0, 0, 0, 0): "safe",
        (1, True, 1, 0, 0, 1): "deleted with a card of their own",
        (1, True, 0, 1, 0, 1): "deleted and listed in one incident",
        (1, flagged, 0, 0, 1, 0): "reported as not scanned",
    }
    return fates.get((counted, flagged, cards, incidents, notices, bench.discord.deleted.count(message)), "wrong")
