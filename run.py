"""Set Purrview up in this folder, then run it. It needs only Python 3.11 or later.

python run.py           run the bot; further arguments go to `purrview`, as in `python run.py doctor`
python run.py test      run the tests; further arguments go to pytest
python run.py lint      ruff, mypy and import-linter
python run.py bench DIR the benchmarks, on a folder of pictures
"""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
WINDOWS = sys.platform == "win32"


def program(environment: str, name: str) -> Path:
    return ROOT / environment / ("Scripts" if WINDOWS else "bin") / (f"{name}.exe" if WINDOWS else name)


def step(advice: str, *command: "str | Path") -> None:
    if subprocess.call(command, cwd=ROOT, env={**os.environ, "UV_PROJECT_ENVIRONMENT": ".venv", "VIRTUAL_ENV": ""}):
        sys.exit(advice)


def install(*groups: str) -> None:
    """Install the locked dependencies into .venv with uv, which is itself installed into .tools if need be."""
    uv = shutil.which("uv") or program(".tools", "uv")
    if not Path(uv).exists():
        print("Setting up. This takes a minute the first time.", file=sys.stderr)
        no_venv = "Python cannot make a virtual environment. On Debian or Ubuntu: sudo apt install python3-venv"
        step(no_venv, sys.executable, "-m", "venv", ".tools")
        pip = (program(".tools", "python"), "-m", "pip", "--quiet", "--disable-pip-version-check")
        step("uv could not be installed. Check the network.", *pip, "install", "uv")
    python = [] if program(".venv", "python").exists() else ["--python", sys.executable]
    sync = ("sync", "--quiet", "--frozen", "--inexact", "--no-default-groups", *(f"--group={g}" for g in groups))
    step("The dependencies could not be installed. The reason is above.", uv, *sync, *python)


def hand_over(command: "list[str]") -> None:
    """Become `command`, so that signals reach it directly. Windows cannot, but shares Ctrl-C with it."""
    if not WINDOWS:
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def main(arguments: "list[str]") -> None:
    python = str(program(".venv", "python"))
    if arguments[:1] == ["test"]:
        install("dev")
        os.chdir(ROOT)
        hand_over([python, "-m", "pytest", "--numprocesses=auto", "--maxprocesses=4", *arguments[1:]])
    elif arguments[:1] == ["lint"]:
        install("dev")
        for name, *options in (["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]):
            step(f"{name} found problems.", program(".venv", name), *options)
    elif arguments[:1] == ["bench"]:
        install("dev", "benchmarks")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
        hand_over([python, "-m", "benchmarks", *arguments[1:]])
    else:
        install()
        hand_over([str(program(".venv", "purrview")), *arguments])


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is what an older Python runs
        sys.exit("Purrview needs Python 3.11 or later.")
    main(sys.argv[1:])
