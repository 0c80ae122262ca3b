"""How a worker keeps to its job's memory and CPU time, and ends with the bot."""

import ctypes
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bot.imaging.workers.protocol import OUT_OF_TIME_STATUS

_CHECK_EVERY_SECONDS = 0.1
_NICENESS = 5  # about a third of the usual share
_PR_SET_PDEATHSIG = 1
_DATA_PAGES_FIELD = 5  # of /proc/self/statm


def prepare_to_be_killed() -> None:
    """Make this process the one to go when memory runs out or the bot dies, and have it leave nothing behind."""
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would put the picture on disk
    if sys.platform == "linux":
        # Unlike the watchdog, this works while a decoder holds the interpreter's lock.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL), 0, 0, 0)
        with suppress(OSError):
            Path("/proc/self/oom_score_adj").write_text("1000")


def give_way_to_the_bot() -> None:
    """Lower this process's priority, so that busy workers do not slow the bot's answers and removals."""
    if sys.platform != "win32":
        with suppress(OSError):
            os.nice(_NICENESS)
    if sys.platform == "linux":
        # Outside containers Linux may share the processor out by session, and each worker has one of its own.
        with suppress(OSError):
            Path("/proc/self/autogroup").write_text(str(_NICENESS))


class MemoryLimit:
    """A limit on how much this process grows. Only Linux enforces one."""

    def __init__(self) -> None:
        # The file is opened now, because it cannot be once the process is confined.
        self._statm: int | None = None
        with suppress(OSError):
            self._statm = os.open("/proc/self/statm", os.O_RDONLY)

    def allow(self, more_bytes: int) -> None:
        """Let the process grow by that much from its present size."""
        if sys.platform == "linux" and self._statm is not None:
            import resource

            data_pages = int(os.pread(self._statm, 256, 0).split()[_DATA_PAGES_FIELD])
            _, hard_limit = resource.getrlimit(resource.RLIMIT_DATA)
            with suppress(ValueError, OSError):  # the host has set a lower limit
                resource.setrlimit(resource.RLIMIT_DATA, (data_pages * resource.getpagesize() + more_bytes, hard_limit))


class Watchdog:
    """A thread that ends the process when a job runs out of CPU time, or the bot has gone.

    An idle worker needs none of this: it is reading its pipe, which ends when the bot does.
    """

    def __init__(self, bot_pid: int) -> None:
        self._bot = _Parent(bot_pid)
        self._cpu_deadline = 0.0
        self._is_busy = threading.Event()
        threading.Thread(target=self._watch, name="watchdog", daemon=True).start()

    @contextmanager
    def watching(self, cpu_seconds: float) -> Iterator[None]:
        """Allow the work inside that much CPU time."""
        self._cpu_deadline = time.process_time() + cpu_seconds
        self._is_busy.set()
        try:
            yield
        finally:
            self._is_busy.clear()

    def _watch(self) -> None:
        while self._is_busy.wait():
            if time.process_time() > self._cpu_deadline:
                os._exit(OUT_OF_TIME_STATUS)
            if not self._bot.is_alive():
                os._exit(1)
            time.sleep(_CHECK_EVERY_SECONDS)


class _Parent:
    """The bot's process, as a worker sees it."""

    if sys.platform == "win32":

        def __init__(self, pid: int) -> None:
            import _winapi

            self._handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, pid)

        def is_alive(self) -> bool:
            import _winapi

            return _winapi.WaitForSingleObject(self._handle, 0) == _winapi.WAIT_TIMEOUT

    else:

        def __init__(self, _pid: int) -> None:
            self._first_parent = os.getppid()  # which is not the bot itself if Python is started through a wrapper

        def is_alive(self) -> bool:
            return os.getppid() == self._first_parent  # an orphan is given another parent
