"""Keeping a process small: how glibc's heap grows and shrinks, and letting go of code that has run only once."""

import ctypes
import functools
import mmap
import os
import re
import sys
from pathlib import Path
from types import ModuleType

# The options of glibc's `mallopt`.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8

# A read-only part of a file, of which no page has been changed in memory, as `smaps` describes it.
_UNCHANGED_MAPPING = re.compile(
    r"^(?P<start>[0-9a-f]+)-(?P<end>[0-9a-f]+) r-[x-]p [^/\n]*(?P<path>/.*)\n(?:[A-Z].*\n)*?Anonymous: +0 kB$",
    re.MULTILINE,
)


def reuse_freed_memory() -> None:
    """Have glibc keep one heap for all threads, and keep what is freed there, since fresh pages cost CPU time."""
    glibc = _glibc()
    if glibc:
        glibc.mallopt(_M_ARENA_MAX, 1)
        glibc.mallopt(_M_MMAP_THRESHOLD, 8 << 20)
        glibc.mallopt(_M_TRIM_THRESHOLD, 32 << 20)


def keep_no_freed_memory() -> None:
    """Have glibc give large blocks back as soon as they are freed. That is slower, but saves some 30 MB."""
    glibc = _glibc()
    if glibc:
        glibc.mallopt(_M_ARENA_MAX, 1)
        glibc.mallopt(_M_MMAP_THRESHOLD, 128 << 10)
        glibc.mallopt(_M_TRIM_THRESHOLD, 1 << 20)


def return_freed_memory() -> None:
    """Have glibc give the unused parts of its heap back to the system."""
    glibc = _glibc()
    if glibc:
        glibc.malloc_trim(0)


def release_library_pages() -> None:
    """Let go of the code of the extension modules. What is in use comes back from the file cache when it next runs.

    Most of it ran once, as the module loaded, yet it counts on a host that limits resident memory.
    """
    glibc = _glibc()
    if glibc is None or sys.platform != "linux":
        return
    libraries = _extension_modules()
    try:
        mappings = Path("/proc/self/smaps").read_text(errors="replace")
    except OSError:
        return
    for mapping in _UNCHANGED_MAPPING.finditer(mappings):
        if mapping["path"] in libraries:
            start = int(mapping["start"], 16)
            length = int(mapping["end"], 16) - start
            glibc.madvise(ctypes.c_void_p(start), ctypes.c_size_t(length), mmap.MADV_DONTNEED)


def _extension_modules() -> set[str]:
    """Their paths. Unlike other libraries they are wholly loaded and never unloaded, so their mappings stay put."""
    files = [vars(module).get("__file__") for module in sys.modules.copy().values() if isinstance(module, ModuleType)]
    return {os.path.realpath(file) for file in files if file and file.endswith(".so")}


@functools.cache
def _glibc() -> ctypes.CDLL | None:
    if sys.platform != "linux":
        return None
    try:
        library = ctypes.CDLL("libc.so.6")
    except OSError:
        return None
    return library if hasattr(library, "malloc_trim") else None
