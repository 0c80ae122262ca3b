import argparse
import asyncio
import platform
import sys
from pathlib import Path

from benchmarks import blocklist, faults, load, scanning, searching, shrinking
from benchmarks.bench import read_pictures
from bot.imaging.pool import usable_cores

BENCHMARKS = {
    "shrinking": shrinking.measure,
    "scanning": scanning.measure,
    "searching": searching.measure,
    "raid": load.raid,
    "giants": load.giants,
    "blocklist": blocklist.measure,
    "faults": faults.measure,
}


async def main() -> None:
    parser = argparse.ArgumentParser(
        prog="python run.py bench", description="Measure Purrview. It takes about 20 minutes."
    )
    parser.add_argument("folder", type=Path, help="a folder of JPEG, PNG and WebP pictures")
    parser.add_argument("--only", nargs="+", choices=BENCHMARKS, default=list(BENCHMARKS))
    arguments = parser.parse_args()
    if not (pictures := read_pictures(arguments.folder)):
        sys.exit(f"There are no JPEG, PNG or WebP pictures in {arguments.folder}.")
    megabytes = sum(map(len, pictures.values())) / 1e6
    print(f"{len(pictures)} pictures, {megabytes:.0f} MB; {usable_cores()} cores; Python {platform.python_version()}\n")
    print("| Work | Target | Measured | Met |\n|---|---|---|---|")
    for name in arguments.only:
        async for figure in BENCHMARKS[name](pictures):
            print(figure, flush=True)


asyncio.run(main())
