"""Starting a worker process that inherits neither the bot's secrets nor its main program."""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import bot

# What Python and native libraries read. Anything else may be a secret, whether the bot's or not.
_HARMLESS_VARIABLES = re.compile(
    r"PATH|HOME|TZ|LANG|LC_\w+|SYSTEMROOT|WINDIR|APPDATA|PYTHON\w+|__PYVENV_LAUNCHER__|(DY)?LD_\w+|MALLOC_\w+|VIPS_\w+",
    re.IGNORECASE,
)
_SINGLE_THREADED = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
_PIPE_BYTES = 1 << 20
_PROGRAM = """
import sys
sys.path[:] = sys.argv[2:]
from bot.imaging.workers.child import main
main(int(sys.argv[1]))
"""


def spawn() -> subprocess.Popen[bytes]:
    """Start a worker, with a pipe for each of its standard streams.

    On Linux it is killed when the calling thread ends, so that thread has to outlive it.
    """
    environment = {name: value for name, value in os.environ.items() if _HARMLESS_VARIABLES.fullmatch(name)}
    # -P keeps the current folder off the import path: for `purrview scan .` it holds other people's files.
    command = [sys.executable, "-P", "-c", _PROGRAM, str(os.getpid()), *_import_path()]
    process = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        env=environment | _SINGLE_THREADED,
        start_new_session=True,  # so that it has no terminal to read from or type into
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    _widen_pipes(process)
    return process


def _import_path() -> list[str]:
    """The bot's own, so that a worker runs the same code however the bot was installed."""
    folders = [str(Path(folder).absolute()) for folder in sys.path if folder]
    return [*folders, str(Path(bot.__file__).parents[1])]


def _widen_pipes(process: subprocess.Popen[bytes]) -> None:
    """With room for a whole picture in a pipe, the two processes need not wake each other for every 64 KiB."""
    if sys.platform == "linux":
        import fcntl

        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):  # the host allows less
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
