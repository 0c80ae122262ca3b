"""How many cores and how much memory the bot may use: the container's share, not the host's."""

import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePosixPath

_SMALL_HOST_MEMORY = 400 << 20

# Where the system does not say.
_ASSUMED_HOST_MEMORY = 4 << 30
_ASSUMED_BOT_MEMORY = 200 << 20
_ASSUMED_WORKER_MEMORY = 40 << 20


class Resources:
    """Reads cgroups of version 1 and 2, which Docker, Kubernetes, systemd and game panels all limit by."""

    def __init__(self, root: Path = Path("/"), memory_limit: int | None = None) -> None:
        """`memory_limit` is in bytes, for the bot and its workers together, on a host whose limit cannot be read."""
        self._root = root
        self._memory_limit = memory_limit

    def cores(self) -> int:
        """How many cores the bot can keep busy."""
        cores = os.process_cpu_count() or 1
        for group in self._groups("cpu"):
            match _numbers(group / "cpu.max") or _numbers(group / "cpu.cfs_quota_us", group / "cpu.cfs_period_us"):
                case [quota, period]:
                    cores = min(cores, math.ceil(quota / period))
        return cores

    def memory(self) -> int:
        """The lowest of all the limits, in bytes."""
        limits = [self._host_memory("MemTotal")]
        limits += [limit for _, limit in self._group_memory_limits()]
        if self._memory_limit:
            limits.append(self._memory_limit)
        return min(limits)

    def is_small_host(self) -> bool:
        """Whether memory is so short that saving some is worth time."""
        return self.memory() < _SMALL_HOST_MEMORY

    def free_memory(self, worker_pids: Sequence[int] = ()) -> int:
        """How many more bytes can be taken before a limit is passed."""
        free = [self._host_memory("MemAvailable")]
        for group, limit in self._group_memory_limits():
            # Cached files give way before anything is killed, so they count as free.
            usage = _table(group / "memory.stat")
            free.append(limit - sum(usage.get(kind, 0) for kind in ("anon", "shmem", "total_rss")))
        if self._memory_limit:
            free.append(self._memory_limit - self._memory_in_use(worker_pids))
        return max(0, min(free))

    def _memory_in_use(self, worker_pids: Sequence[int]) -> int:
        """The bot's resident memory, and its workers' without most of what they share with it. It errs high."""
        in_use = _bytes_of(self._root / "proc/self/status", "VmRSS", _ASSUMED_BOT_MEMORY)
        for pid in worker_pids:
            in_use += _bytes_of(self._root / f"proc/{pid}/smaps_rollup", "Pss", _ASSUMED_WORKER_MEMORY)
        return in_use

    def _host_memory(self, field: str) -> int:
        return _bytes_of(self._root / "proc/meminfo", field, _ASSUMED_HOST_MEMORY)

    def _group_memory_limits(self) -> Iterator[tuple[Path, int]]:
        for group in self._groups("memory"):
            for limit in _numbers(group / "memory.max", group / "memory.limit_in_bytes"):
                yield group, limit

    def _groups(self, controller: str) -> Iterator[Path]:
        """The process's own group and each above it. In a container, only the topmost may be there."""
        for line in _text(self._root / "proc/self/cgroup").splitlines():
            _, controllers, path = line.split(":", 2)
            is_version_2 = not controllers
            if is_version_2 or controller in controllers.split(","):
                mount = self._root / "sys/fs/cgroup" / controllers
                own_group = PurePosixPath(path.lstrip("/"))
                yield from (mount / group for group in (own_group, *own_group.parents))


def _text(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _numbers(*paths: Path) -> list[int]:
    """The numbers in those files, without `max` and `-1`, which mean that there is no limit."""
    words = [word for path in paths for word in _text(path).split()]
    return [int(word) for word in words if word.isdecimal()]


def _bytes_of(path: Path, field: str, default: int) -> int:
    """A field of one of the kernel's tables that count in KiB."""
    table = _table(path)
    if field not in table:
        return default
    return table[field] << 10


def _table(path: Path) -> dict[str, int]:
    table = {}
    for line in _text(path).splitlines():
        match line.split():
            case [name, value, *_] if value.isdecimal():
                table[name.rstrip(":")] = int(value)
    return table
