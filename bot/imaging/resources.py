"""How many cores and how much memory this process may use: the container's share, not the host's."""

import ctypes
import functools
import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

_ASSUMED_MEMORY = 4 << 30  # where the system does not say
_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8


class Resources:
    """Reads cgroups of version 1 and 2, which Docker, Kubernetes, systemd and game panels all limit by."""

    def __init__(self, root: Path = Path("/")) -> None:
        self._root = root

    def cores(self) -> int:
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        for group in self._groups("cpu"):
            match _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"):
                case [quota, period]:
                    cores = min(cores, math.ceil(quota / period))
        return cores

    def memory(self) -> int:
        return min([self._host("MemTotal"), *(limit for _, limit in self._memory_limits())])

    def free_memory(self) -> int:
        """What can be taken before something is killed. Cached files give way, so they count as free."""
        left = [self._host("MemAvailable")]
        for group, limit in self._memory_limits():
            used = _table(group / "memory.stat")
            left.append(limit - sum(used.get(kind, 0) for kind in ("anon", "shmem", "total_rss")))
        return max(0, min(left))

    def _host(self, field: str) -> int:
        return _table(self._root / "proc/meminfo").get(field, _ASSUMED_MEMORY >> 10) << 10

    def _memory_limits(self) -> Iterator[tuple[Path, int]]:
        for group in self._groups("memory"):
            for limit in _numbers(group / "memory.max", group / "memory.limit_in_bytes"):
                yield group, limit

    def _groups(self, controller: str) -> Iterator[Path]:
        """The process's own group and each above it. In a container, only the topmost may be there."""
        for line in _text(self._root / "proc/self/cgroup").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or controller in controllers.split(","):
                mount, own = self._root / "sys/fs/cgroup" / controllers, PurePosixPath(path.lstrip("/"))
                yield from (mount / group for group in (own, *own.parents))


def own_data_size() -> int:
    """The memory that Linux counts against this process's `RLIMIT_DATA`."""
    return _table(Path("/proc/self/status")).get("VmData", 0) << 10


def reuse_freed_memory() -> None:
    """Have glibc keep one heap for all threads. A heap a thread wastes memory, and fresh pages cost CPU time."""
    if glibc := _glibc():
        glibc.mallopt(_M_ARENA_MAX, 1)
        glibc.mallopt(_M_MMAP_THRESHOLD, 8 << 20)
        glibc.mallopt(_M_TRIM_THRESHOLD, 32 << 20)


def return_freed_memory() -> None:
    if glibc := _glibc():
        glibc.malloc_trim(0)


@functools.cache
def _glibc() -> ctypes.CDLL | None:
    with suppress(OSError):
        if sys.platform == "linux" and hasattr(library := ctypes.CDLL("libc.so.6"), "malloc_trim"):
            return library
    return None


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _numbers(*paths: Path) -> list[int]:
    """Without `max` and `-1`, which mean no limit."""
    return [int(word) for path in paths for word in _text(path).split() if word.isdecimal()]


def _table(path: Path) -> dict[str, int]:
    rows = (line.split() for line in _text(path).splitlines())
    return {row[0].rstrip(":"): int(row[1]) for row in rows if row[1:] and row[1].isdecimal()}
