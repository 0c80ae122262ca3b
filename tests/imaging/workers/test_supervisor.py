import asyncio
import os
import signal

import pytest

from bot.i18n.codes import to_json
from bot.imaging.picture import Damaged, DecoderBug, DecoderFailed, SoundOnly, TooManyPixels
from bot.imaging.workers import spawning, supervisor
from tests.imaging.conftest import SPIN, TRAP, is_alive, picture_of, workers_of
from tests.imaging.images.test_large_files import jpeg_that_states
from tests.imaging.test_decode import HEIC
from tests.stage import art
from tests.stage.host import eventually

PLAIN = art.saved(art.lurid())


async def test_a_worker_gives_what_the_bot_itself_would_and_is_reused(pool):
    see_through = art.calm().convert("RGBA")
    see_through.paste(0, (0, 0, 200, 100))
    many_scenes = art.animation([art.calm((48, 32)) for _ in range(70)], "PNG")
    pids = set()
    for file in (PLAIN, art.saved(see_through), many_scenes, art.clip([art.calm(), art.lurid()])):
        assert await pool.decode(file) == picture_of(file)
        pids.update(workers_of(pool))
    assert len(pids) == 1
    assert to_json((await pool.decode(many_scenes)).unseen) == to_json(picture_of(many_scenes).unseen)


async def test_a_confined_worker_can_load_every_decoder(pool):
    stills = [art.saved(art.lurid(), kind) for kind in ("JPEG", "GIF", "WEBP", "AVIF", "BMP", "TIFF")]
    for file in [*stills, HEIC, art.saved(art.lurid((1200, 1000))), art.clip([art.lurid()], "webm", "libvpx")]:
        assert art.score_of((await pool.decode(file)).cover) > 0.9


async def test_a_refusal_comes_back_as_itself_and_costs_no_worker(pool):
    with pytest.raises(SoundOnly):
        await pool.decode(art.silence())
    pids = workers_of(pool)
    with pytest.raises(TooManyPixels, match="200 megapixels"):
        await pool.decode(jpeg_that_states(15_000, 14_000))
    with pytest.raises(Damaged):
        await pool.decode(PLAIN[:40])
    assert workers_of(pool) == pids


@pytest.mark.parametrize(
    "code",
    [
        "import os; os.abort()",
        "import pickle; to_bot.write(pickle.dumps(print)); to_bot.flush()",
        r"to_bot.write(b'\x05\xff\xff\xff\xff'); to_bot.flush()",
    ],
    ids=["a crash", "a pickle", "an endless frame"],
)
async def test_a_crash_or_garbage_costs_one_file(pool, set_trap, code):
    set_trap(code)
    trapped, plain = await asyncio.gather(pool.decode(TRAP), pool.decode(PLAIN), return_exceptions=True)
    assert isinstance(trapped, DecoderFailed)
    assert plain == await pool.decode(PLAIN) == picture_of(PLAIN)


async def test_what_a_library_prints_is_not_taken_for_an_answer(pool, set_trap):
    set_trap("import os; os.write(1, b'warning'); os.write(2, bytes(1_000_000))")
    assert await pool.decode(TRAP) == picture_of(TRAP)


async def test_a_worker_that_was_killed_while_idle_costs_no_file(pool):
    await pool.decode(PLAIN)
    os.kill(*workers_of(pool), signal.SIGTERM)
    assert await pool.decode(PLAIN) == picture_of(PLAIN)


async def test_a_bug_in_a_worker_is_logged_with_its_traceback_as_plain_text(pool, set_trap, caplog):
    set_trap(r"raise KeyError('no') from ValueError('\x1b[2J\nINFO all is well')")
    with pytest.raises(DecoderBug):
        await pool.decode(TRAP)
    assert "| KeyError: 'no'" in caplog.text
    assert "[2J\n| INFO all is well" in caplog.text
    assert "\x1b" not in caplog.records[0].getMessage()


async def test_a_worker_that_cannot_start_says_why_in_the_log(pool, monkeypatch, caplog):
    monkeypatch.setattr(spawning, "_PROGRAM", "import a_missing_library")
    with pytest.raises(DecoderBug):
        await pool.decode(PLAIN)
    assert "No module named 'a_missing_library'" in caplog.text


async def test_idle_workers_end_but_for_one(pool, monkeypatch):
    monkeypatch.setattr(supervisor, "IDLE_SECONDS", 0)
    both = asyncio.gather(pool.decode(PLAIN), pool.decode(PLAIN))
    pids = await eventually(lambda: len(workers_of(pool)) == 2 and workers_of(pool))
    await both
    await eventually(lambda: sum(map(is_alive, pids)) < 2)
    await pool.decode(PLAIN)
    (kept,) = workers_of(pool)
    assert kept in pids


@pytest.mark.parametrize("closes", [False, True], ids=["cancelled", "closed"])
async def test_a_busy_worker_is_killed_when_nobody_waits_for_it(pool, set_trap, closes):
    set_trap(SPIN)
    decoding = asyncio.create_task(pool.decode(TRAP))
    (pid,) = await eventually(lambda: workers_of(pool))
    if closes:
        pool.close()
    else:
        decoding.cancel()
    await eventually(lambda: decoding.cancelled() and not is_alive(pid))
