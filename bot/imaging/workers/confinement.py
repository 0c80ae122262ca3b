"""Taking away from a worker everything that decoding does not need, as far as the system allows."""

import os
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import bot
from bot.i18n import Listed

_SYSTEM_LIBRARIES = ("/lib", "/lib64", "/usr/lib", "/usr/lib64", "/etc/ld.so.cache", "/nix/store")
_PACKAGE_FOLDER_NAMES = ("site-packages", "dist-packages")


@dataclass(frozen=True)
class Confinement:
    """What a worker cannot do, even if a file takes it over."""

    files: bool = False  # it can read nothing but code, and write nothing
    network: bool = False  # it cannot connect or listen
    privileges: bool = False  # it cannot gain any

    @property
    def complete(self) -> bool:
        return self.files and self.network and self.privileges

    @property
    def summary(self) -> str:
        """What holds and what does not, for the host."""
        abilities = {
            "read or write the bot's files": self.files,
            "use the network": self.network,
            "gain privileges": self.privileges,
        }
        denied = [ability for ability, is_denied in abilities.items() if is_denied]
        left = [ability for ability, is_denied in abilities.items() if not is_denied]
        sentences = ["Pictures are decoded in worker processes that are given no secret."]
        if denied:
            sentences.append(f"They cannot {', or '.join(denied)}.")
        if left:
            sentences.append(f"This system still lets them {Listed(left)}: that takes Linux 5.13 with Landlock.")
        return " ".join(sentences)


def confine() -> Confinement:
    """Confine this thread, and those that it starts, for good."""
    if sys.platform != "linux":
        return Confinement()
    from bot.imaging.workers import linux

    if not linux.forbid_new_privileges():  # which the kernel requires before the other two
        return Confinement()
    landlock_version = linux.restrict_files(readable=_code_paths())
    has_no_sockets = linux.forbid_sockets()
    has_no_tcp = landlock_version >= linux.LANDLOCK_VERSION_WITH_TCP
    return Confinement(files=landlock_version > 0, network=has_no_sockets or has_no_tcp, privileges=True)


def _code_paths() -> Iterator[Path]:
    """Where the modules and libraries lie that a decoder may yet load."""
    yield from map(Path, _SYSTEM_LIBRARIES)
    yield Path(sysconfig.get_path("stdlib"))
    yield Path(bot.__file__).parent
    library_folders = [Path(sys.base_prefix, "lib"), Path("/usr/local/lib")]
    library_folders += [Path(folder) for folder in os.environ.get("LD_LIBRARY_PATH", "").split(os.pathsep) if folder]
    for folder in [*map(Path, sys.path), *library_folders]:
        if folder.name in _PACKAGE_FOLDER_NAMES or folder.suffix == ".zip":
            yield folder
        else:
            yield from _code_in(folder)


def _code_in(folder: Path) -> Iterator[Path]:
    """The packages and libraries in a folder that may hold other things too, as a clone holds `.env` and the data."""
    with suppress(OSError):
        for path in folder.iterdir():
            is_library = ".so" in path.suffixes or path.suffix == ".libs"
            if is_library or os.path.exists(path / "__init__.py"):  # noqa: PTH110 - it does not raise for a closed folder
                yield path
