"""Running each benchmark in a process of its own, so that one that fails or hangs costs no other."""

import asyncio
import multiprocessing
import sys
import time
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import NamedTuple

import psutil

from benchmarks.bench import Figure, Pictures

PATIENCE = 4  # times the usual duration


class Benchmark(NamedTuple):
    """A function that yields figures, and the pictures that it is given."""

    usual_seconds: int  # on two quiet cores
    measure: Callable[..., AsyncIterator[Figure]]
    folders: tuple[Pictures, ...]


def run(name: str, benchmark: Benchmark) -> bool:
    """Print a benchmark's figures as they come. Returns whether it got to its end."""
    process = multiprocessing.get_context("spawn").Process(target=_print_figures, args=(benchmark,))
    start = time.perf_counter()
    limit = PATIENCE * benchmark.usual_seconds
    process.start()
    process.join(limit)
    hung = process.is_alive()
    if hung:
        _kill_with_children(psutil.Process(process.pid))
        process.join()
    if process.exitcode:
        why = f"it was stopped after {limit} s" if hung else "see standard error"
        print(Figure(f"The rest of `{name}`", "", f"**not measured**: {why}", met=False), flush=True)
    print(f"{name}: {time.perf_counter() - start:.0f} s", file=sys.stderr)
    return not process.exitcode


def _print_figures(benchmark: Benchmark) -> None:
    async def print_each() -> None:
        async for figure in benchmark.measure(*benchmark.folders):
            print(figure, flush=True)

    asyncio.run(print_each())


def _kill_with_children(parent: psutil.Process) -> None:
    for process in (parent, *parent.children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            process.kill()
