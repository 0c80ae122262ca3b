import argparse
import platform
import sys
import time
from pathlib import Path

from benchmarks import blocklist, bursts, false_positives, faults, load, removal, scanning, scenes, searching, shrinking
from benchmarks.bench import Pictures, read_pictures, sample
from benchmarks.running import Benchmark, run
from bot.imaging.pool import usable_cores

MOST_PICTURES, MOST_DRAWINGS, MOST_TO_EDIT = 60, 250, 40  # so that a large folder takes no longer


def benchmarks(pictures: Pictures, drawings: Pictures) -> dict[str, Benchmark]:
    return {
        "shrinking": Benchmark(60, shrinking.measure, (pictures,)),
        "scanning": Benchmark(130, scanning.measure, (pictures,)),
        "searching": Benchmark(30, searching.measure, (pictures,)),
        "removal": Benchmark(60, removal.single, (pictures,)),
        "flood": Benchmark(40, removal.flood, (pictures,)),
        "bursts": Benchmark(30, bursts.measure, (drawings or pictures,)),
        "raid": Benchmark(700, load.raid, (pictures, drawings)),
        "giants": Benchmark(40, load.giants, (pictures,)),
        "false-positives": Benchmark(30, false_positives.measure, (pictures, drawings)),
        "scenes": Benchmark(90, scenes.measure, (pictures,)),
        "blocklist": Benchmark(280, blocklist.measure, (sample(drawings or pictures, MOST_TO_EDIT),)),
        "faults": Benchmark(90, faults.measure, (pictures,)),
    }


def read(folder: Path, most: int) -> Pictures:
    if not (pictures := read_pictures(folder)):
        sys.exit(f"There are no JPEG, PNG or WebP pictures in {folder}.")
    return sample(pictures, most)


def main() -> None:
    names = list(benchmarks({}, {}))
    parser = argparse.ArgumentParser(
        prog="python run.py bench", description="Measure Purrview. It takes about 25 minutes on two cores."
    )
    parser.add_argument("folder", type=Path, help="a folder of harmless JPEG, PNG and WebP pictures")
    parser.add_argument("--art", type=Path, metavar="FOLDER", help="a second folder, of harmless, unrelated drawings")
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    arguments, start = parser.parse_args(), time.perf_counter()
    pictures = read(arguments.folder, MOST_PICTURES)
    drawings = read(arguments.art, MOST_DRAWINGS) if arguments.art else {}
    for kind, files in (("pictures", pictures), ("drawings", drawings)):
        if files:
            print(f"{len(files)} {kind}, {sum(map(len, files.values())) / 1e6:.0f} MB; ", end="")
    print(f"{usable_cores()} cores; Python {platform.python_version()}\n")
    print("| Work | Target | Measured | Met |\n|---|---|---|---|", flush=True)
    chosen = benchmarks(pictures, drawings)
    failed = [name for name in arguments.only if not run(name, chosen[name])]
    print(f"In all: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    if failed:
        sys.exit(f"These did not finish: {', '.join(failed)}.")


main()
