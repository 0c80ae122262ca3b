import asyncio
from contextlib import AsyncExitStack, closing

import pytest

from bot.imaging.picture import NotEnoughMemory, Picture, TooSlow
from bot.imaging.pool import Pool
from bot.imaging.resources import Resources
from bot.imaging.workers import process, scheduler
from bot.imaging.workers.scheduler import SlowFile
from tests.imaging.conftest import SPIN, TRAP, is_alive, workers_of
from tests.imaging.test_shrink import difference
from tests.stage import art, slow
from tests.stage.host import eventually

PLAIN = art.saved(art.lurid())
NEEDS_64_MB = art.saved(art.calm((2000, 2000)), "WEBP", method=0)


@pytest.mark.parametrize(
    ("file", "result"),
    [
        (slow.jpeg_of_many_scans(), SlowFile),
        (slow.gif_of_many_frames(), SlowFile),
        (art.clip([art.calm()]), SlowFile),
        (art.animation([art.calm(), art.lurid()]), Picture),
        (NEEDS_64_MB, Picture),
    ],
    ids=["many scans", "many frames", "a video", "a short GIF", "a large still"],
)
async def test_a_slow_file_is_known_by_its_header(pool, file, result):
    async with AsyncExitStack() as room:
        assert isinstance(await pool.scheduler.decode_unless_slow(file, room, quick=True), result)


@pytest.mark.parametrize("cores", [1, 2])
async def test_slow_files_leave_a_worker_to_plain_pictures(cores):
    endless = slow.jpeg_of_many_scans(scans=400_000)
    with closing(Pool(cores)) as pool:
        decoding = [asyncio.create_task(pool.decode(endless)) for _ in range(4)]
        await eventually(lambda: not pool.scheduler._slow_line.has_room())
        for _ in range(6):
            assert art.score_of((await pool.decode(PLAIN)).cover) > 0.9
        assert len(workers_of(pool)) == 2
        assert all(task.cancel() for task in decoding)


async def test_a_file_is_killed_once_it_has_had_its_cpu_time(pool, monkeypatch):
    monkeypatch.setattr(scheduler, "STILL_CPU_SECONDS", 0)
    with pytest.raises(TooSlow):
        await pool.decode(slow.jpeg_of_many_scans(scans=400_000))
    assert await pool.decode(PLAIN)


async def test_a_file_that_is_slower_than_its_header_says_is_moved_to_the_slow_line(pool, set_trap, monkeypatch):
    set_trap(SPIN)
    monkeypatch.setattr(scheduler, "FAST_CPU_SECONDS", 0.1)
    async with AsyncExitStack() as room:
        assert isinstance(await pool.scheduler.decode_unless_slow(TRAP, room, quick=True), SlowFile)
    assert not workers_of(pool)


async def test_a_worker_that_hangs_without_using_the_cpu_is_killed_by_the_clock(pool, set_trap, monkeypatch):
    set_trap("import threading; threading.Event().wait()")
    await pool.decode(PLAIN)
    (pid,) = workers_of(pool)
    monkeypatch.setattr(process, "GRACE_SECONDS", 0.2)
    monkeypatch.setattr(process, "_WALL_SECONDS_PER_CPU_SECOND", 0)
    with pytest.raises(TooSlow):
        await pool.decode(TRAP)
    await eventually(lambda: not is_alive(pid))


async def test_a_file_that_cannot_fit_is_refused_and_small_ones_go_on(pool, monkeypatch):
    monkeypatch.setattr(Resources, "free_memory", lambda *_: 40 << 20)
    with pytest.raises(NotEnoughMemory):
        await pool.decode(NEEDS_64_MB)
    assert (await pool.decode(PLAIN)).cover.size == (341, 256)


async def test_on_a_small_host_a_large_file_gets_the_memory_of_the_other_workers(pool, monkeypatch):
    monkeypatch.setattr(Resources, "free_memory", lambda _, workers: (110 - 30 * len(workers)) << 20)
    await asyncio.gather(pool.decode(PLAIN), pool.decode(PLAIN))
    assert len(workers_of(pool)) == 2
    assert (await pool.decode(NEEDS_64_MB)).cover.size == (256, 256)
    assert len(workers_of(pool)) == 1


async def test_a_file_that_nearly_fits_gets_the_memory_of_the_bots_idle_libraries(pool, monkeypatch):
    free = [60 << 20]
    monkeypatch.setattr(Resources, "free_memory", lambda *_: sum(free))
    monkeypatch.setattr(scheduler, "release_library_pages", lambda: free.append(50 << 20))
    assert (await pool.decode(NEEDS_64_MB)).cover.size == (256, 256)
    assert len(free) == 2


@pytest.mark.parametrize(("megabytes", "size"), [(320, 250), (512, 1000)])
def test_a_small_host_keeps_smaller_caches(megabytes, size):
    with closing(Pool(memory_limit_mb=megabytes)) as pool:
        assert pool.cache_size(1000) == size


async def test_a_small_host_sees_the_same_pictures(pool, monkeypatch):
    monkeypatch.setattr(Resources, "free_memory", lambda *_: 200 << 20)
    drawing = art.calm((2400, 2100))
    files = [art.saved(drawing, "JPEG", progressive=True), art.saved(drawing, compress_level=0)]
    with closing(Pool(memory_limit_mb=320)) as small:
        assert small.threads == 1
        for file in files:
            frugal, usual = await asyncio.gather(small.decode(file, quick=True), pool.decode(file, quick=True))
            assert difference(frugal.cover, usual.cover) < 2


async def test_a_file_that_takes_more_memory_than_its_header_says_is_refused(pool, set_trap, monkeypatch):
    if not (await pool.confinement()).privileges:
        pytest.skip("only Linux limits a worker's memory")
    await pool.scheduler.supervisor.stop_idle()
    set_trap("bytearray(600 << 20)")
    monkeypatch.setattr(Resources, "free_memory", lambda *_: 300 << 20)
    with pytest.raises(NotEnoughMemory):
        await pool.decode(TRAP)
