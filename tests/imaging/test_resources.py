import pytest

from bot.imaging.resources import Resources


@pytest.mark.parametrize(
    "files",
    [
        {"own": "0::/a/b", "a/cpu.max": "50000 100000", "a/b/memory.max": "max", "a/memory.max": "5000"}
        | {"a/memory.stat": "anon 2000\nfile 2500"},
        {"own": "4:memory:/docker/a\n1:cpu,cpuacct:/docker/a", "memory/memory.limit_in_bytes": "5000"}
        | {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"}
        | {"memory/memory.stat": "total_rss 2000\ntotal_cache 2500"},
    ],
    ids=["version 2", "version 1"],
)
def test_a_containers_limits_count_and_not_the_hosts(tmp_path, files):
    for name, text in files.items():
        path = tmp_path / ("proc/self/cgroup" if name == "own" else f"sys/fs/cgroup/{name}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    resources = Resources(tmp_path)
    assert (resources.cores(), resources.memory(), resources.free_memory()) == (1, 5000, 3000)


def test_a_stated_limit_covers_the_bot_and_its_workers_together(tmp_path):
    for name, text in {"self/status": "VmRSS: 200 kB", "7/smaps_rollup": "Rss: 90 kB\nPss: 50 kB"}.items():
        path = tmp_path / "proc" / name
        path.parent.mkdir(parents=True)
        path.write_text(text)
    resources = Resources(tmp_path, memory_limit=320 << 10)
    assert resources.memory() == 320 << 10
    assert resources.free_memory([7]) == 70 << 10
