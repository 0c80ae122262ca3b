"""Telling a caller that one of its files will take long, so that it can let others go ahead."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

type Listener = Callable[[], None]

_listener: ContextVar[Listener | None] = ContextVar("slow_file_listener", default=None)


@contextmanager
def on_slow_file(listener: Listener) -> Iterator[None]:
    """Call `listener` when a file that is opened inside, or in a task started inside, turns out to be slow.

    It is called on the event loop, before the wait begins, and perhaps more than once. The work then goes on as usual,
    unless `listener` raises `Busy` to give the file up for now.
    """
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def current_listener() -> Listener | None:
    """The listener of the innermost `on_slow_file`, if there is one."""
    return _listener.get()
