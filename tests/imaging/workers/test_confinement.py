import asyncio
import os
import socket
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from bot.imaging.picture import DecoderBug
from bot.imaging.pool import Pool
from bot.imaging.workers.confinement import Confinement
from tests.imaging.conftest import TRAP, is_alive, workers_of
from tests.stage import art, slow
from tests.stage.host import eventually

UNCONFINED = "from bot.imaging.workers.confinement import Confinement; child.confine = Confinement"
PROGRAM = """
import asyncio, sys
from bot.imaging.pool import Pool
from bot.imaging.workers import scheduler

async def main():
    pool = Pool(2)
    for name in ("clip.mp4", "large.png"):
        await pool.decode(open(name, "rb").read())
    print(sorted({"av", "pyvips", "PIL.ImageCms", "bot.imaging.images.source"} & set(sys.modules)), flush=True)
    scheduler.STILL_CPU_SECONDS = 1e6
    await pool.decode(open("endless.jpg", "rb").read())

asyncio.run(main())
"""


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A clone's folder, which is on the import path and holds the secrets too."""
    (tmp_path / ".env").write_text("DISCORD_TOKEN=hunter2")
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "purrview.db").write_text("cases")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.fixture
def only_works_unconfined(set_trap, caplog):
    async def check(code, protection):
        set_trap(code)
        with closing(Pool(1)) as pool:
            if not getattr(await pool.confinement(), protection):
                pytest.skip("this system cannot confine that")
            with pytest.raises(DecoderBug):
                await pool.decode(TRAP)
        assert "PermissionError" in caplog.text

        set_trap(code, setup=UNCONFINED)
        with closing(Pool(1)) as pool:
            await pool.decode(TRAP)

    return check


@pytest.mark.parametrize(
    "code",
    [
        "open('.env').read()",
        "open('data/purrview.db').read()",
        "open('data/new', 'w').close()",
        "import os; os.remove('data/purrview.db')",
    ],
)
async def test_a_worker_can_touch_none_of_the_bots_files(project, only_works_unconfined, code):
    await only_works_unconfined(code, "files")


async def test_a_worker_cannot_connect(only_works_unconfined):
    with socket.create_server(("127.0.0.1", 0)) as listener:
        await only_works_unconfined(f"import socket; socket.socket().connect({listener.getsockname()})", "network")


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux confines")
async def test_on_a_kernel_without_landlock_a_worker_carries_on_and_says_so(set_trap, pool):
    set_trap("", setup="from bot.imaging.workers import linux; linux._syscall = lambda *_: -1")
    confinement = await pool.confinement()
    assert confinement.privileges
    assert not confinement.complete
    assert "still lets them read or write the bot's files" in confinement.summary
    assert await pool.decode(TRAP)


def test_a_complete_confinement_names_no_gap():
    assert "still" not in Confinement(files=True, network=True, privileges=True).summary


async def test_a_busy_worker_has_no_secret_and_ends_with_a_killed_bot(tmp_path, pytestconfig):
    (tmp_path / "clip.mp4").write_bytes(art.clip([art.lurid()]))
    (tmp_path / "large.png").write_bytes(art.saved(art.calm((1200, 1200))))
    (tmp_path / "endless.jpg").write_bytes(slow.jpeg_of_many_scans(scans=400_000))
    (tmp_path / "main.py").write_text(PROGRAM)
    secrets = dict.fromkeys(("DISCORD_TOKEN", "DATABASE_URL", "https_proxy", "ANY_KEY"), "hunter2")
    environment = os.environ | secrets | {"PYTHONPATH": str(pytestconfig.rootpath)}
    program = await asyncio.create_subprocess_exec(
        sys.executable, "main.py", cwd=tmp_path, env=environment, stdout=subprocess.PIPE
    )
    try:
        assert (await program.stdout.readline()).strip() == b"[]", "these are for the workers to load"
        (worker,) = psutil.Process(program.pid).children(recursive=True)
        assert "hunter2" not in worker.environ().values()
        worked_before = worker.cpu_times().user
        await eventually(lambda: worker.cpu_times().user > worked_before + 0.5)
    finally:
        program.kill()
        await program.wait()
    await eventually(lambda: not is_alive(worker.pid))


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no nice values")
async def test_a_worker_has_a_lower_priority_than_the_bot(pool):
    await pool.confinement()
    (worker,) = workers_of(pool)
    assert psutil.Process(worker).nice() == min(19, psutil.Process().nice() + 5)
