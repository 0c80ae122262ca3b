"""The peak memory of the bot together with its worker processes. Linux only."""

import itertools
import threading
from contextlib import suppress
from pathlib import Path
from typing import Self

import psutil

EVERY = 0.02
SAMPLES_A_SEARCH = 10  # looking for new workers costs more than measuring the known ones


class PeakMemory:
    """The bot's RSS plus its workers' PSS, in megabytes. The bot's PSS would leave out what it shares with us."""

    def __init__(self, bot: psutil.Process) -> None:
        self.total = self.own = self.workers = 0.0
        self._bot, self._done = bot, threading.Event()
        self._sampler = threading.Thread(target=self._sample)

    def __enter__(self) -> Self:
        self._sampler.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._sampler.join()
        self.own = _megabytes(self._bot, "status", "VmHWM")  # the kernel's high-water mark, which misses no spike
        self.total = max(self.total, self.own)

    def __str__(self) -> str:
        workers = f"; at their own peaks, the bot {self.own:.0f} and its workers {self.workers:.0f}"
        return f"**{self.total:.0f} MB**{workers if self.workers else ''}"

    def _sample(self) -> None:
        for number in itertools.takewhile(lambda _: not self._done.wait(EVERY), itertools.count()):
            if number % SAMPLES_A_SEARCH == 0:
                children = self._bot.children(recursive=True)
            workers = sum(_megabytes(child, "smaps_rollup", "Pss") for child in children)
            self.workers = max(self.workers, workers)
            self.total = max(self.total, workers + _megabytes(self._bot, "status", "VmRSS"))


def _megabytes(process: psutil.Process, file: str, field: str) -> float:
    with suppress(OSError, IndexError):  # it has just ended
        return int(Path(f"/proc/{process.pid}/{file}").read_text().partition(f"\n{field}:")[2].split()[0]) * 1024 / 1e6
    return 0
