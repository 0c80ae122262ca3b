"""Set Purrview up in this folder, then run it.

python run.py            run the bot; further arguments go to `purrview`, as in `python run.py doctor`
python run.py test       run the tests; further arguments go to pytest
python run.py lint       ruff, mypy and import-linter
python run.py bench DIR  the benchmarks, on a folder of pictures
python run.py translate  update the catalogues and list what they lack; further arguments name locales
python run.py export     write requirements.txt again, after uv.lock has changed

The bot runs on Python 3.14. Any Python from 3.9 on can start this script, which then has uv find or download 3.14.
If this Python is 3.14 and has what requirements.txt lists, the bot runs in it and nothing is installed.
"""

import os
import platform
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
WINDOWS = sys.platform == "win32"

BOT_PYTHON = (3, 14)  # as in .python-version, which an upload to a game panel may leave out
OLDEST_STARTING_PYTHON = (3, 9)
OLDEST_GLIBC = (2, 28)
OLDEST_MACOS = (15,)
MIN_TEMPORARY_BYTES = 1_000_000_000  # to unpack the libraries in
EXPORT = ("export", "--quiet", "--frozen", "--no-default-groups", "--no-emit-project", "--no-hashes", "--no-annotate")


def numbers(version: str) -> "tuple[int, ...]":
    """The numbers in a version, for comparing."""
    return tuple(map(int, re.findall(r"\d+", version)))


def unsupported(python: "tuple[int, ...]", build: str, libc: str, macos: str) -> "str | None":
    """Why the libraries cannot be installed, if they cannot. `build` is such as linux-x86_64 or win-amd64."""
    if python < OLDEST_STARTING_PYTHON:
        return "Python {}.{} is too old to set Purrview up. Install Python 3.14.".format(*python)
    if build == "macosx-x86_64":
        return "Purrview cannot run on an Intel Mac, or in an Intel build of Python. Use Docker, or Python for arm64."
    if build == "macosx-arm64":
        if numbers(macos) < OLDEST_MACOS:
            return "Purrview needs macOS 15 or later. Upgrade, or use Docker."
        return None
    if build not in ("linux-x86_64", "linux-aarch64", "win-amd64", "win-arm64"):
        return f"Purrview needs a 64-bit Python on Linux, Windows or macOS, for x86 or ARM. This one is for {build}."
    if build.startswith("linux") and numbers(libc) < OLDEST_GLIBC:
        return "Purrview needs glibc 2.28 or later, which Alpine and old systems lack. Use Debian, Ubuntu or Docker."
    return None


def check_system() -> None:
    """Exit with the reason if the libraries cannot be installed here."""
    build = sysconfig.get_platform()
    if build.startswith("macosx"):  # one build may hold code for both processors
        build = f"macosx-{platform.machine()}"
    elif sys.maxsize < 2**32:  # Linux names the kernel's processor, which may have more bits
        build = "32 bits"
    why = unsupported(sys.version_info[:2], build, platform.libc_ver()[1], platform.mac_ver()[0])
    if why:
        sys.exit(why)


def has_requirements() -> bool:
    """Whether this is the bot's Python, with the locked libraries. One that only some systems need may be missing."""
    if sys.version_info[:2] != BOT_PYTHON:
        return False
    from importlib.metadata import distributions  # not at the top: an old Python must get as far as being told

    try:
        listed = (ROOT / "requirements.txt").read_text(encoding="utf-8")
    except FileNotFoundError:
        return False
    requirements = re.findall(r"^([\w.-]+)==(\S+)( ;)?", listed, re.MULTILINE)
    for name, version, is_conditional in requirements:
        installed = next((found.version for found in distributions(name=name)), None)
        is_not_needed_here = installed is None and is_conditional
        if installed != version and not is_not_needed_here:
            return False
    return bool(requirements)


def enter_project_folder(arguments: "list[str]") -> None:
    """Go to where .env is expected, since a panel may start this from any folder. Other commands take paths."""
    if arguments in ([], ["doctor"], ["repair"]) and not Path(".env").exists():
        os.chdir(ROOT)


def run_here(arguments: "list[str]") -> None:
    """Run the `purrview` command in this Python."""
    enter_project_folder(arguments)
    sys.path.insert(0, str(ROOT))
    from bot.cli import app

    app(arguments, prog_name="purrview")


def program(environment: str, name: str) -> Path:
    """The path of a program in one of the project's virtual environments."""
    if WINDOWS:
        return ROOT / environment / "Scripts" / f"{name}.exe"
    return ROOT / environment / "bin" / name


def temporary_folder() -> str:
    """A folder with room to unpack the libraries. A game panel's /tmp holds only 100 MB."""
    usual = tempfile.gettempdir()
    if shutil.disk_usage(usual).free >= MIN_TEMPORARY_BYTES:
        return usual
    roomy = ROOT / ".tools" / "tmp"
    roomy.mkdir(parents=True, exist_ok=True)
    return str(roomy)


def step(advice: str, *command: "str | Path") -> None:
    """Run a program, and exit with `advice` if it fails."""
    variables = {"UV_PROJECT_ENVIRONMENT": ".venv", "VIRTUAL_ENV": "", "TMPDIR": temporary_folder()}
    if subprocess.call(command, cwd=ROOT, env={**os.environ, **variables}):
        sys.exit(advice)


def find_uv() -> "str | Path":
    """uv, which is installed into .tools if need be."""
    uv = shutil.which("uv") or program(".tools", "uv")
    if not Path(uv).exists():
        print("Setting up. This takes a minute the first time.", file=sys.stderr)
        no_venv = "Python cannot make a virtual environment. On Debian or Ubuntu: sudo apt install python3-venv"
        step(no_venv, sys.executable, "-m", "venv", ".tools")
        pip = (program(".tools", "python"), "-m", "pip", "--quiet", "--disable-pip-version-check")
        step("uv could not be installed. Check the network.", *pip, "install", "uv")
    return uv


def python_for_the_bot() -> str:
    """What uv is asked for: this Python if it will do, or else the version, which uv finds or downloads."""
    if sys.version_info[:2] == BOT_PYTHON and not program(".venv", "python").exists():
        return sys.executable
    return "{}.{}".format(*BOT_PYTHON)


def install(*groups: str) -> None:
    """Install the locked dependencies into .venv. uv makes it anew if it has another version of Python."""
    if not program(".venv", "purrview").exists():  # once it works, .venv has its own Python
        check_system()
    sync = ["sync", "--quiet", "--frozen", "--inexact", "--no-default-groups"]
    sync += [f"--group={group}" for group in groups]
    sync += ["--python", python_for_the_bot()]
    step("Python 3.14 and the libraries could not be set up. The reason is above.", find_uv(), *sync)


def hand_over(command: "list[str]") -> None:
    """Become `command`, so that signals reach it directly. Windows cannot, but shares Ctrl-C with it."""
    if not WINDOWS:
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def main(arguments: "list[str]") -> None:
    """Do what the arguments ask for, installing whatever that needs."""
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
    elif arguments[:1] == ["translate"]:
        install("dev")
        os.chdir(ROOT)
        hand_over([python, "-m", "tests.i18n", *arguments[1:]])
    elif arguments == ["export"]:
        step("uv.lock could not be exported.", find_uv(), *EXPORT, "--no-header", "--output-file=requirements.txt")
    elif has_requirements():
        run_here(arguments)
    else:
        install()
        if (ROOT / ".env").exists():
            enter_project_folder(arguments)
        hand_over([str(program(".venv", "purrview")), *arguments])


if __name__ == "__main__":
    if sys.version_info < OLDEST_STARTING_PYTHON:
        check_system()
    main(sys.argv[1:])
