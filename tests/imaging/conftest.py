from contextlib import closing, contextmanager

import psutil
import pytest

from bot.imaging.decode import decode, inspect
from bot.imaging.picture import DecoderBug, PictureError
from bot.imaging.pool import Pool
from bot.imaging.workers import spawning
from tests.stage import art

TRAP_SIZE = (13, 13)
TRAP = art.saved(art.calm(TRAP_SIZE))
SPIN = "while True: pass"
_WITH_A_TRAP = """
from bot.imaging.images.source import ImageSource
from bot.imaging.workers import child
def picture(source, usual=ImageSource.picture):
    if source._size == {size}:
        exec({code!r}, {{"__name__": "bot.trap", "to_bot": pipes[1]}})
    return usual(source)
ImageSource.picture = picture
pipes = child._take_over_the_pipes()
child._take_over_the_pipes = lambda: pipes
{setup}
"""


def picture_of(file):
    return decode(inspect(art.saved(file)))


@contextmanager
def refusals_allowed():
    """A bad file may be refused, but must not be taken for a bug, or hit one."""
    try:
        yield
    except DecoderBug:
        raise
    except PictureError:
        pass


@pytest.fixture
def pool():
    with closing(Pool(2)) as pool:
        yield pool


@pytest.fixture
def set_trap(monkeypatch):
    """Has new workers run some code when they decode `TRAP`, as if that file had taken its decoder over."""
    usual = spawning._PROGRAM

    def set_trap(code, setup=""):
        trap = _WITH_A_TRAP.format(size=TRAP_SIZE, code=code, setup=setup)
        monkeypatch.setattr(spawning, "_PROGRAM", usual.replace("\nmain(", f"{trap}\nmain("))

    return set_trap


def workers_of(pool):
    return pool.scheduler.supervisor.pids


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
