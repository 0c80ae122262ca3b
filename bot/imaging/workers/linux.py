"""The three ways in which Linux lets a process give up rights: no_new_privs, Landlock and seccomp.

The numbers are from the kernel's `prctl.h`, `landlock.h`, `seccomp.h`, `filter.h` and `audit.h`.
"""

import ctypes
import errno
import os
import platform
import stat
import struct
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

assert sys.platform == "linux"  # so that a type checker on another system skips the rest

LANDLOCK_VERSION_WITH_TCP = 4

_PR_SET_SECCOMP = 22
_PR_SET_NO_NEW_PRIVS = 38

_LANDLOCK_CREATE_RULESET = 444
_LANDLOCK_ADD_RULE = 445
_LANDLOCK_RESTRICT_SELF = 446
_ASK_FOR_VERSION = 1
_RULE_PATH_BENEATH = 1
_READ_FILE = 1 << 2
_READ_FOLDER = 1 << 3
_FILE_RIGHTS_BY_VERSION = {1: 13, 2: 14, 3: 15, 5: 16}  # how many there are, each with the next bit
_BIND_AND_CONNECT_TCP = 0b11
_LANDLOCK_VERSION_WITH_SCOPES = 6
_ABSTRACT_SOCKETS_AND_SIGNALS = 0b11

_SECCOMP_MODE_FILTER = 2
_LOAD_WORD = 0x20
_JUMP_IF_EQUAL = 0x15
_JUMP_IF_AT_LEAST = 0x35
_RETURN = 0x06
_ALLOW = 0x7FFF0000
_DENY = 0x00050000 | errno.EACCES
_CALL_NUMBER_OFFSET = 0
_ARCHITECTURE_OFFSET = 4
_FIRST_X32_CALL = 0x40000000
_IO_URING_SETUP = 425  # a ring can open sockets too


class _Architecture(NamedTuple):
    audit_number: int
    socket_calls: tuple[int, ...]  # `socket` and `socketpair`


_ARCHITECTURES = {"x86_64": _Architecture(0xC000003E, (41, 53)), "aarch64": _Architecture(0xC00000B7, (198, 199))}

_libc = ctypes.CDLL(None)
_libc.syscall.restype = ctypes.c_long


def forbid_new_privileges() -> bool:
    """Keep any program that this one starts from gaining rights, as `sudo` would. Returns whether that holds."""
    return _prctl(_PR_SET_NO_NEW_PRIVS, 1)


def restrict_files(readable: Iterable[Path]) -> int:
    """Deny all that Landlock can, except reading beneath those paths. Returns its version, or 0 if it is not there."""
    version = _syscall(_LANDLOCK_CREATE_RULESET, 0, 0, _ASK_FOR_VERSION)
    if version < 1:
        return 0
    denied = _everything_deniable(version)
    ruleset = _syscall(_LANDLOCK_CREATE_RULESET, denied, len(denied), 0)
    if ruleset < 0:
        return 0
    try:
        for path in readable:
            _allow_reading(ruleset, path)
        is_enforced = _syscall(_LANDLOCK_RESTRICT_SELF, ruleset, 0) == 0
    finally:
        os.close(ruleset)
    return version if is_enforced else 0


def forbid_sockets() -> bool:
    """Deny opening any socket. Landlock leaves UDP open, and the local socket of a database server."""
    architecture = _ARCHITECTURES.get(platform.machine())
    if architecture is None or sys.maxsize < 2**32:
        return False
    deny = _instruction(_RETURN, _DENY)
    program = [
        _instruction(_LOAD_WORD, _ARCHITECTURE_OFFSET),
        _instruction(_JUMP_IF_EQUAL, architecture.audit_number, skip_if_true=1),
        deny,  # the calls of another architecture have other numbers
        _instruction(_LOAD_WORD, _CALL_NUMBER_OFFSET),
        _instruction(_JUMP_IF_AT_LEAST, _FIRST_X32_CALL, skip_if_false=1),
        deny,
    ]
    for call in (*architecture.socket_calls, _IO_URING_SETUP):
        program += [_instruction(_JUMP_IF_EQUAL, call, skip_if_false=1), deny]
    program.append(_instruction(_RETURN, _ALLOW))

    instructions = ctypes.create_string_buffer(b"".join(program))
    header = ctypes.create_string_buffer(struct.pack("HP", len(program), ctypes.addressof(instructions)))
    return _prctl(_PR_SET_SECCOMP, _SECCOMP_MODE_FILTER, ctypes.addressof(header))


def _everything_deniable(version: int) -> bytes:
    """A `landlock_ruleset_attr`. An older kernel accepts the later fields as long as they are zero."""
    right_count = max(count for since, count in _FILE_RIGHTS_BY_VERSION.items() if since <= version)
    file_rights = (1 << right_count) - 1
    network_rights = _BIND_AND_CONNECT_TCP if version >= LANDLOCK_VERSION_WITH_TCP else 0
    scopes = _ABSTRACT_SOCKETS_AND_SIGNALS if version >= _LANDLOCK_VERSION_WITH_SCOPES else 0
    return struct.pack("=QQQ", file_rights, network_rights, scopes)


def _allow_reading(ruleset: int, path: Path) -> None:
    try:
        descriptor = os.open(path, os.O_PATH)
    except OSError:  # this system has no such place
        return
    rights = _READ_FILE
    if stat.S_ISDIR(os.fstat(descriptor).st_mode):
        rights |= _READ_FOLDER
    _syscall(_LANDLOCK_ADD_RULE, ruleset, _RULE_PATH_BENEATH, struct.pack("=Qi", rights, descriptor), 0)
    os.close(descriptor)


def _instruction(operation: int, value: int, *, skip_if_true: int = 0, skip_if_false: int = 0) -> bytes:
    return struct.pack("=HBBI", operation, skip_if_true, skip_if_false, value)


def _prctl(option: int, first: int, second: int = 0) -> bool:
    arguments = [ctypes.c_ulong(value) for value in (first, second, 0, 0)]
    return bool(_libc.prctl(option, *arguments) == 0)


def _syscall(number: int, *arguments: int | bytes) -> int:
    return int(_libc.syscall(*map(_at_full_width, (number, *arguments))))


def _at_full_width(argument: int | bytes) -> ctypes.c_long | bytes:
    """ctypes would pass a number as a 32-bit `int`, and the kernel reads all 64 bits."""
    if isinstance(argument, int):
        return ctypes.c_long(argument)
    return argument
