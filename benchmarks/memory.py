"""The peak memory of the bot together with its worker processes. Linux only."""

import threading
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

SECONDS_PER_SAMPLE = 0.02
SAMPLES_PER_SEARCH = 10  # looking for new workers costs more than measuring the known ones
SAMPLES_PER_LIBRARY_COUNT = 100


class PeakMemory:
    """The PSS of all the bot's processes, in megabytes, as it is on a host where nothing else runs.

    The kernel's own figure would split each library between the bot and this benchmark, which loads them too.
    """

    def __init__(self, bot: psutil.Process) -> None:
        self.total = 0.0
        self._parts = (0.0, 0.0, 0.0)
        self._bot = bot
        self._done = threading.Event()
        self._sampler = threading.Thread(target=self._sample)

    def __enter__(self) -> Self:
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._sampler.join()

    def __str__(self) -> str:
        bot, workers, libraries = self._parts
        return f"**{self.total:.0f} MB** (the bot {bot:.0f}, its workers {workers:.0f}, libraries {libraries:.0f})"

    def _sample(self) -> None:
        workers: list[psutil.Process] = []
        libraries = 0.0
        number = 0
        while not self._done.wait(SECONDS_PER_SAMPLE):
            workers_before = workers
            if number % SAMPLES_PER_SEARCH == 0:
                workers = list(filter(self._has_started, self._bot.children(recursive=True)))
            if number % SAMPLES_PER_LIBRARY_COUNT == 0 or workers != workers_before:
                libraries = _mapped_files([self._bot, *workers])
            parts = (_private(self._bot), sum(map(_private, workers)), libraries)
            if sum(parts) > self.total:
                self.total = sum(parts)
                self._parts = parts
            number += 1

    def _has_started(self, worker: psutil.Process) -> bool:
        """Until it runs its own program, a new process shares the bot's memory, and would count it a second time."""
        with suppress(psutil.Error):
            return worker.cmdline() != self._bot.cmdline()
        return False


def _private(process: psutil.Process) -> float:
    """The memory that no file backs."""
    for line in _lines(process, "status"):
        if line.startswith("RssAnon:"):
            return _megabytes(line)
    return 0


def _mapped_files(processes: list[psutil.Process]) -> float:
    """The resident parts of libraries and other files. Each counts once, in the process that holds most of it."""
    largest: Counter[str] = Counter()
    for process in processes:
        resident: Counter[str] = Counter()
        path = ""
        for line in _lines(process, "smaps"):
            if line.startswith("Rss:"):
                resident[path] += _megabytes(line)
            elif line.startswith("Anonymous:"):
                resident[path] -= _megabytes(line)
            elif not line[0].isupper():  # a new mapping, which starts with its address
                path = line.rpartition(" ")[2]
        largest |= resident
    return largest.total()


def _lines(process: psutil.Process, file: str) -> list[str]:
    with suppress(OSError):  # it has just ended
        return Path(f"/proc/{process.pid}/{file}").read_text().splitlines()
    return []


def _megabytes(line: str) -> float:
    return int(line.split()[1]) * 1024 / 1e6
