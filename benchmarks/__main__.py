"""The command line of `python run.py bench`."""

import argparse
import platform
import sys
import time
from pathlib import Path

from benchmarks import (
    blocklist,
    bursts,
    false_positives,
    faults,
    lists,
    load,
    removal,
    scanning,
    scenes,
    searching,
    shrinking,
)
from benchmarks.bench import Pictures, read_pictures, sample
from benchmarks.running import Benchmark, run
from bot.imaging.pool import usable_cores

# These keep a large folder from taking any longer.
MAX_PICTURES = 60
MAX_DRAWINGS = 250
MAX_TO_EDIT = 40


def benchmarks(pictures: Pictures, drawings: Pictures) -> dict[str, Benchmark]:
    """Every benchmark by its name, in the order in which they run."""
    art = drawings or pictures
    return {
        "scanning": Benchmark(90, scanning.measure, (pictures,)),
        "removal": Benchmark(35, removal.single, (pictures,)),
        "slow-files": Benchmark(30, removal.behind_slow_files, (pictures,)),
        "flood": Benchmark(30, removal.flood, ()),
        "raid": Benchmark(400, load.raid, (pictures, drawings)),
        "small-hosts": Benchmark(500, load.small_hosts, (pictures, drawings)),
        "giants": Benchmark(25, load.giants, ()),
        "searching": Benchmark(20, searching.measure, (pictures,)),
        "shrinking": Benchmark(40, shrinking.measure, (pictures,)),
        "scenes": Benchmark(50, scenes.measure, (pictures,)),
        "false-positives": Benchmark(20, false_positives.measure, (pictures, drawings)),
        "bursts": Benchmark(20, bursts.measure, (art,)),
        "blocklist": Benchmark(240, blocklist.measure, (sample(art, MAX_TO_EDIT),)),
        "lists": Benchmark(60, lists.measure, ()),
        "faults": Benchmark(60, faults.measure, ()),
    }


def read(folder: Path, most: int) -> Pictures:
    pictures = read_pictures(folder)
    if not pictures:
        sys.exit(f"There are no JPEG, PNG or WebP pictures in {folder}.")
    return sample(pictures, most)


def parse_arguments() -> argparse.Namespace:
    names = list(benchmarks({}, {}))
    parser = argparse.ArgumentParser(
        prog="python run.py bench", description="Measure Purrview. It takes about 25 minutes on two cores."
    )
    parser.add_argument("folder", type=Path, help="a folder of harmless JPEG, PNG and WebP pictures")
    parser.add_argument("--art", type=Path, metavar="FOLDER", help="a second folder, of harmless, unrelated drawings")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    start = time.perf_counter()
    pictures = read(arguments.folder, MAX_PICTURES)
    drawings = read(arguments.art, MAX_DRAWINGS) if arguments.art else {}
    for kind, files in (("pictures", pictures), ("drawings", drawings)):
        if files:
            megabytes = sum(map(len, files.values())) / 1e6
            print(f"{len(files)} {kind}, {megabytes:.0f} MB; ", end="")
    print(f"{usable_cores()} cores; Python {platform.python_version()}\n")
    print("| Work | Target | Measured | Met |\n|---|---|---|---|", flush=True)
    available = benchmarks(pictures, drawings)
    failed = [name for name in arguments.only if not run(name, available[name])]
    print(f"In all: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    if failed:
        sys.exit(f"These did not finish: {', '.join(failed)}.")


main()
