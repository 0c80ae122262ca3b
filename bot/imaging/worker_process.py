"""What runs inside a worker process. It reads the file from the bot piece by piece, so the file is held only once."""

import dataclasses
import multiprocessing
import os
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING

from bot.imaging.resources import own_data_size, return_freed_memory, reuse_freed_memory

if TYPE_CHECKING:
    from bot.imaging.picture import Picture

_bot: Connection  # it is sent a `slice` to be answered with those bytes, then each frame, then `None`


def prepare(bot: Connection) -> None:
    global _bot  # noqa: PLW0603 - a pool's initializer has no other way to leave something for its tasks
    _bot = bot
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # a handler in Python would wait for a decoder that hangs
    threading.Thread(target=_exit_with_the_bot, daemon=True).start()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # before numpy is imported, which is why this module does not
    reuse_freed_memory()
    if sys.platform == "linux":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))  # a dump would put the picture on disk
        with suppress(OSError):  # if memory runs out all the same, the kernel should end this process, not the bot
            Path("/proc/self/oom_score_adj").write_text("1000")


def decode_file(size: int, memory: int, *, quick: bool) -> "Picture":
    """The picture without its frames. They go ahead one by one, where one message would be three copies of all."""
    try:
        picture = _decoded(_FileInTheBot(size), memory, quick=quick)
        for frame in picture.frames:
            _bot.send(frame)
        picture = dataclasses.replace(picture, frames=())
    finally:
        return_freed_memory()
        _bot.send(None)
    return picture


class _FileInTheBot:
    def __init__(self, size: int) -> None:
        self._size = size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        return b"".join(self._piece(at, min(stop, at + (1 << 20))) for at in range(start, stop, 1 << 20))

    def _piece(self, start: int, stop: int) -> bytes:
        _bot.send(slice(start, stop))
        return _bot.recv_bytes()


def _decoded(file: _FileInTheBot, memory: int, *, quick: bool) -> "Picture":
    from bot.imaging.decode import decode, inspect
    from bot.imaging.picture import Damaged, NotEnoughMemory

    limited = _limit_memory(memory)
    source = inspect(file, quick=quick)
    # An estimate is rough, so under a limit a file gets its chance unless it is far off.
    if source.memory > memory * (2 if limited else 1):
        raise NotEnoughMemory
    try:
        return decode(source)
    except Damaged:
        if source.memory > memory / 2:  # many decoders report a refused allocation as bad data
            raise NotEnoughMemory from None
        raise


def _limit_memory(more: int) -> bool:
    """Let the process grow by that many bytes at most. Only Linux enforces such a limit."""
    if sys.platform == "linux":
        import resource

        with suppress(ValueError, OSError):  # the host has set a lower one
            resource.setrlimit(
                resource.RLIMIT_DATA, (own_data_size() + more, resource.getrlimit(resource.RLIMIT_DATA)[1])
            )
            return True
    return False


def _exit_with_the_bot() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
