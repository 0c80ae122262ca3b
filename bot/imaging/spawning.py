"""Starting a process that inherits neither the bot's secrets nor its main program."""

import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import ModuleType

# What Python and native libraries read. Anything else may be a secret, whether the bot's or not.
_HARMLESS = re.compile(
    r"PATH|HOME|TZ|TMPDIR|TE?MP|LANG|LC_\w+|SYSTEMROOT|WINDIR|PYTHON\w+|__PYVENV_LAUNCHER__|VIRTUAL_ENV"
    r"|(DY)?LD_\w+|MALLOC_\w+|(OMP|OPENBLAS|OPENCV|ORT|VIPS)_\w+|SSL_CERT_(FILE|DIR)|OPENSSL_(CONF|MODULES)"
    r"|KRB5(_CONFIG|CCNAME)|RES_OPTIONS|LOCALDOMAIN",
    re.IGNORECASE,
)
_one_at_a_time = threading.Lock()


@contextmanager
def bare_inheritance() -> Iterator[None]:
    """For what `multiprocessing` spawns inside, since it takes no environment as an argument."""
    with _one_at_a_time, _without_secrets(), _without_main(), _without_the_current_folder():
        yield


@contextmanager
def _without_secrets() -> Iterator[None]:
    """Clearing them in the child would be too late: they would stay in its `/proc/PID/environ`."""
    hidden = {name: value for name, value in os.environ.items() if not _HARMLESS.fullmatch(name)}
    if sys.platform == "win32":  # where the child gets a copy of `os.environ`
        for name in hidden:
            del os.environ[name]
        try:
            yield
        finally:
            os.environ.update(hidden)
    else:
        # `os.environ` keeps them for Python code. Putting them back could move the C library's table under a reader.
        for name in hidden:
            os.unsetenv(name)
        yield


@contextmanager
def _without_main() -> Iterator[None]:
    """The child would run the main file again, and one without an `if __name__` guard would start a second bot."""
    main, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = main


@contextmanager
def _without_the_current_folder() -> Iterator[None]:
    """The child would import from it first, and for `purrview scan .` it holds other people's files."""
    before = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if not before:
            del os.environ["PYTHONSAFEPATH"]
