"""pyproject.toml, uv.lock, requirements.txt and run.py tell one story."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from types import SimpleNamespace

import pytest
from packaging.markers import Marker
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.tags import compatible_tags, cpython_tags, mac_platforms
from packaging.utils import parse_wheel_filename

import run
from bot import __version__
from tests.stage.host import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
LOCKED = tomllib.loads((ROOT / "uv.lock").read_text())["package"]
(PURRVIEW,) = (package for package in LOCKED if package["name"] == "purrview")
PYTHON = "{}.{}".format(*run.BOT_PYTHON)
GLIBCS = range(5, run.OLDEST_GLIBC[1] + 1)
WHEEL_PLATFORMS = {
    ("linux", "x86_64"): [f"manylinux_2_{minor}_x86_64" for minor in GLIBCS],
    ("linux", "aarch64"): [f"manylinux_2_{minor}_aarch64" for minor in GLIBCS],
    ("darwin", "arm64"): list(mac_platforms((*run.OLDEST_MACOS, 0), "arm64")),
    ("win32", "AMD64"): ["win_amd64"],
    ("win32", "ARM64"): ["win_arm64"],
}


def markers(platform, machine):
    python = {"python_version": PYTHON, "python_full_version": f"{PYTHON}.0"}
    return python | {"sys_platform": platform, "platform_machine": machine}


def needed(package, environment, extras=()):
    """The locked packages that `package` brings in."""
    optional = [each for extra in extras for each in package["optional-dependencies"][extra]]
    for wanted in package.get("dependencies", []) + optional:
        if "marker" not in wanted or Marker(wanted["marker"]).evaluate(environment):
            (found,) = (
                p for p in LOCKED if p["name"] == wanted["name"] and wanted.get("version") in (None, p["version"])
            )
            yield found
            yield from needed(found, environment, wanted.get("extra", ()))


def test_the_version_is_the_same_everywhere():
    assert __version__ == PROJECT["version"] == PURRVIEW["version"]


def test_the_lock_was_made_from_the_present_dependencies():
    locked = {(each["name"], SpecifierSet(each.get("specifier", ""))) for each in PURRVIEW["metadata"]["requires-dist"]}
    assert locked == {(each.name, each.specifier) for each in map(Requirement, PROJECT["dependencies"])}, "run uv lock"


def test_requirements_txt_installs_exactly_what_is_locked_and_names_no_index():
    listed = list(map(Requirement, (ROOT / "requirements.txt").read_text().splitlines()))
    for environment in (markers(*system) for system in WHEEL_PLATFORMS):
        exported = {f"{r.name}{r.specifier}" for r in listed if not r.marker or r.marker.evaluate(environment)}
        locked = {f"{package['name']}=={package['version']}" for package in needed(PURRVIEW, environment)}
        assert exported == locked, "run python run.py export"


def test_every_promised_system_has_a_wheel_of_every_library():
    lacking = set()
    abi = "cp{}{}".format(*run.BOT_PYTHON)
    for system, platforms in WHEEL_PLATFORMS.items():
        usable = {*cpython_tags(run.BOT_PYTHON, [abi], platforms), *compatible_tags(run.BOT_PYTHON, None, platforms)}
        for package in needed(PURRVIEW, markers(*system)):
            names = [wheel["url"].rpartition("/")[2] for wheel in package.get("wheels", [])]
            if not any(parse_wheel_filename(name)[3] & usable for name in names):
                lacking.add(package["name"])
    assert lacking <= {"pyvips"}, "only pyvips, which needs no compiler, may come as source"


def test_every_file_names_the_same_python():
    promised = SpecifierSet(PROJECT["requires-python"])
    assert list(promised.filter(f"3.{minor}" for minor in range(20))) == [PYTHON]
    assert (ROOT / ".python-version").read_text().split() == [PYTHON]
    assert set(re.findall(r"FROM python:([\d.]+)", (ROOT / "Dockerfile").read_text())) == {PYTHON}


def test_run_py_starts_on_any_python_from_3_9_on():
    ast.parse((ROOT / "run.py").read_text(), feature_version=(3, 9))
    accepted = [minor for minor in range(20) if not run.unsupported((3, minor), "win-amd64", "", "")]
    assert accepted == list(range(9, 20))


@pytest.mark.parametrize("started_with", [(3, 11, 7), (3, 13, 0), (3, 15, 1)])
def test_another_python_has_uv_find_the_right_one_even_if_it_has_the_libraries(tmp_path, monkeypatch, started_with):
    shutil.copy(ROOT / "requirements.txt", tmp_path)
    commands = []
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run, "sys", SimpleNamespace(version_info=started_with, maxsize=sys.maxsize))
    monkeypatch.setattr(run, "find_uv", lambda: "uv")
    monkeypatch.setattr(run, "step", lambda _advice, *command: commands.append(command))
    monkeypatch.setattr(run, "hand_over", commands.append)
    run.main(["--version"])
    sync, start = commands
    assert sync[-2:] == ("--python", "3.14")
    assert start == [str(run.program(".venv", "purrview")), "--version"]


@pytest.mark.parametrize(
    ("build", "libc", "macos", "told"),
    [
        ("linux-x86_64", "2.36", "", None),
        ("linux-aarch64", "2.28", "", None),
        ("macosx-arm64", "", "26.1", None),
        ("linux-x86_64", "", "", "Alpine"),
        ("linux-x86_64", "1.2.5", "", "Alpine"),
        ("linux-x86_64", "2.17", "", "glibc 2.28"),
        ("linux-armv7l", "2.36", "", "64-bit"),
        ("win32", "", "", "64-bit"),
        ("macosx-x86_64", "", "15.1", "Intel"),
        ("macosx-arm64", "", "14.7", "macOS 15"),
    ],
)
def test_run_py_says_why_a_system_is_not_supported(build, libc, macos, told):
    why = run.unsupported((3, 12), build, libc, macos)
    assert told in why if told else why is None


def test_an_unsupported_system_is_told_before_anything_is_installed(tmp_path, monkeypatch):
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run.sysconfig, "get_platform", lambda: "freebsd-14-amd64")
    with pytest.raises(SystemExit, match="This one is for freebsd"):
        run.main([])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("more", "enough"), [("", True), ("absent==1 ; os_name == 'x'", True), ("absent==1", False), ("pytest==0.1", False)]
)
def test_run_py_uses_this_python_only_if_it_has_the_locked_versions(tmp_path, monkeypatch, more, enough):
    (tmp_path / "requirements.txt").write_text((ROOT / "requirements.txt").read_text() + more)
    monkeypatch.setattr(run, "ROOT", tmp_path)
    assert run.has_requirements() is enough


def test_on_a_panel_run_py_installs_nothing_reads_the_env_file_beside_it_and_asks_nobody(tmp_path):
    for name in ("bot", "cogs"):
        shutil.copytree(ROOT / name, tmp_path / "panel" / name)
    for name in ("run.py", "requirements.txt"):
        shutil.copy(ROOT / name, tmp_path / "panel")
    command = [sys.executable, tmp_path / "panel/run.py"]
    system = {name: value for name, value in os.environ.items() if name == "SYSTEMROOT"}
    ran = subprocess.run(command, cwd=tmp_path, env=system, input="", capture_output=True, text=True, check=False)
    assert (ran.returncode, f"DISCORD_TOKEN=the-token in {tmp_path / 'panel' / '.env'}" in ran.stderr) == (2, True)
    assert not list(tmp_path.glob("panel/.*"))


@pytest.mark.parametrize(("free_bytes", "beside_the_code"), [(100_000_000, True), (5_000_000_000, False)])
def test_installers_unpack_beside_the_code_where_tmp_is_small(tmp_path, monkeypatch, free_bytes, beside_the_code):
    monkeypatch.setattr(run, "ROOT", tmp_path)
    monkeypatch.setattr(run.shutil, "disk_usage", lambda _: SimpleNamespace(free=free_bytes))
    run.step("It failed.", sys.executable, "-c", "import tempfile; open('used', 'w').write(tempfile.gettempdir())")
    assert (tmp_path / "used").read_text().startswith(str(tmp_path)) is beside_the_code
