import asyncio
import multiprocessing
import os
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from bot.imaging import workers
from bot.imaging.picture import DecoderFailed, NotEnoughMemory, SoundOnly
from bot.imaging.pool import Pool
from bot.imaging.resources import Resources
from tests.stage import art
from tests.stage.host import eventually

CLIP = art.clip([art.lurid()])
UNGUARDED_PROGRAM = """
import asyncio, sys
from bot.imaging.pool import Pool
asyncio.run(Pool().decode(open("clip.mp4", "rb").read()))
print(sorted({"av", "pillow_heif", "PIL._avif", "pyvips"} & set(sys.modules)), flush=True)
input()
"""


class Interrupted:
    """The clip, with something done to the worker the first few times that it asks for the start."""

    def __init__(self, action, times):
        self._action, self._times, self._before = action, times, set(multiprocessing.active_children())

    def __len__(self):
        return len(CLIP)

    def __getitem__(self, span):
        for child in set(multiprocessing.active_children()) - self._before:
            self._before.add(child)
            if self._times:
                self._times -= 1
                self._action(child)
        return CLIP[span]


@pytest.fixture
def pool():
    with closing(Pool(1)) as pool:
        yield pool


async def test_a_crash_is_tried_once_more_and_costs_one_file_at_most(pool):
    with pytest.raises(DecoderFailed):
        await pool.decode(Interrupted(lambda child: child.kill(), times=2))
    assert art.score_of((await pool.decode(Interrupted(lambda child: child.kill(), times=1))).cover) > 0.9


async def test_a_worker_that_hangs_is_killed_at_the_deadline(pool, monkeypatch):
    monkeypatch.setattr(workers, "DEADLINE", 1e-9)
    monkeypatch.setattr(workers, "TRIES", 1)
    with pytest.raises(DecoderFailed):
        await pool.decode(Interrupted(lambda child: child.join(), times=1))


async def test_a_refusal_comes_back_as_itself_and_an_idle_worker_ends(pool, monkeypatch):
    monkeypatch.setattr(workers, "IDLE_SECONDS", 0)
    before = set(multiprocessing.active_children())
    with pytest.raises(SoundOnly, match="sound but no picture"):
        await pool.decode(art.silence())
    await eventually(lambda: set(multiprocessing.active_children()) <= before)


async def test_a_heavy_picture_takes_an_idle_workers_place_and_an_ordinary_one_does_not(pool):
    before = set(multiprocessing.active_children())
    await pool.decode(CLIP)
    await pool.decode(art.saved(art.calm()))
    (worker,) = set(multiprocessing.active_children()) - before
    await pool.decode(art.saved(art.calm((2000, 2000)), "WEBP", method=0))
    assert not worker.is_alive()
    assert art.score_of((await pool.decode(CLIP)).cover) > 0.9


async def test_freed_memory_is_kept_for_the_next_picture_unless_there_is_a_worker(pool, monkeypatch):
    returns, large = [], art.saved(art.calm((2000, 2000)))
    monkeypatch.setattr("bot.imaging.pool.return_freed_memory", lambda: returns.append(True))
    await pool.decode(large)
    assert not returns
    await pool.decode(CLIP)
    returns.clear()
    await pool.decode(large)
    assert returns


async def test_a_file_that_cannot_fit_is_refused_and_small_ones_go_on(pool, monkeypatch):
    monkeypatch.setattr(Resources, "free_memory", lambda _: 80 << 20)
    with pytest.raises(NotEnoughMemory):
        await pool.decode(art.saved(art.calm((2000, 2000)), "WEBP", method=0))
    assert (await pool.decode(art.saved(art.calm()))).cover.size == (341, 256)


async def test_a_worker_has_no_secret_and_ends_with_a_killed_program(tmp_path):
    (tmp_path / "clip.mp4").write_bytes(CLIP)
    (tmp_path / "main.py").write_text(UNGUARDED_PROGRAM)
    secrets = dict.fromkeys(("DISCORD_TOKEN", "DATABASE_URL", "https_proxy", "ANY_KEY"), "hunter2")
    program = await asyncio.create_subprocess_exec(
        sys.executable, "main.py", cwd=tmp_path, env=os.environ | secrets, stdin=subprocess.PIPE, stdout=subprocess.PIPE
    )
    try:
        assert (await program.stdout.readline()).strip() == b"[]", "these are for the worker to load"
        children = psutil.Process(program.pid).children(recursive=True)
        assert children
        assert not any("hunter2" in child.environ().values() for child in children)
    finally:
        program.kill()
        await program.wait()
    await eventually(lambda: not any(map(is_alive, children)))


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
