"""The file in which servers share a blocklist, as docs/sharing.md lays it out.

Nothing in it is compressed, so reading one takes a few times its own size in memory at most.
"""

import hashlib
import io
import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bot.errors import PurrviewError
from bot.i18n import Sentences, message
from bot.matching import MAX_ENTRIES, is_signature

SUFFIX = ".purrview"
MAGIC = b"Purrview blocklist\n"
VERSION = 1
MAX_BYTES = 10 << 20  # what anyone can upload to Discord
_HEADER = struct.Struct(">4H")  # version, part, parts, entries
_ENTRY_HEADER = struct.Struct(">32sI")  # the picture's SHA-256, and the length of the signature that follows
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_EMPTY_FILE_BYTES = len(MAGIC) + _HEADER.size + _CHECKSUM_BYTES


class BlocklistFile(NamedTuple):
    """What one file holds. A long list is exported in several parts."""

    entries: Sequence[tuple[str, bytes]]  # each picture's SHA-256 in hex, and its signature, which may be empty
    part: int = 1
    parts: int = 1


class BadFile(PurrviewError):
    """A file that cannot be imported."""

    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(Sentences(cause, message("Nothing was imported."), advice))


class NotABlocklist(BadFile):
    """The file is of another kind."""

    def __init__(self) -> None:
        super().__init__(
            message("That file is not a Purrview blocklist."),
            message("Use the {suffix} file that `/scan blocklist` exports. Unzip it if it came zipped.", suffix=SUFFIX),
        )


class Damaged(BadFile):
    """The file starts as a blocklist does, but is not a whole one."""

    def __init__(self) -> None:
        super().__init__(message("That blocklist file is damaged or incomplete."), message("Ask for a new export."))


class TooLarge(BadFile):
    """The file has more bytes or entries than an export ever does."""

    def __init__(self) -> None:
        cause = message(
            "That file is too large: the limit is {size} MiB and {entries} pictures.",
            size=MAX_BYTES >> 20,
            entries=MAX_ENTRIES,
        )
        super().__init__(cause, message("A long blocklist is exported in parts. Import them one at a time."))


class TooNew(BadFile):
    """The file has a version that this release does not know."""

    def __init__(self) -> None:
        super().__init__(
            message("That blocklist comes from a newer version of Purrview."),
            message("Ask the bot's host to upgrade."),
        )


def split(signature_sizes: Iterable[tuple[str, int]], max_bytes: int) -> list[list[str]]:
    """Which entries go in each file, given the size of each one's signature."""
    parts: list[list[str]] = []
    free_bytes = 0
    for sha256, signature_size in signature_sizes:
        entry_size = _ENTRY_HEADER.size + signature_size
        if entry_size > free_bytes:
            parts.append([])
            free_bytes = max_bytes - _EMPTY_FILE_BYTES
        parts[-1].append(sha256)
        free_bytes -= entry_size
    return parts


def write(file: BlocklistFile) -> bytes:
    """The bytes of a file, which end with their checksum."""
    pieces = [MAGIC, _HEADER.pack(VERSION, file.part, file.parts, len(file.entries))]
    for sha256, signature in file.entries:
        pieces.append(_ENTRY_HEADER.pack(bytes.fromhex(sha256), len(signature)))
        pieces.append(signature)
    content = b"".join(pieces)
    return content + hashlib.sha256(content).digest()


def read(data: bytes) -> BlocklistFile:
    """What a file holds. Raises `BadFile`.

    `data` may be anything: a stranger can give a malformed file a true checksum.
    """
    if len(data) > MAX_BYTES:
        raise TooLarge
    if not data.startswith(MAGIC):
        raise NotABlocklist
    content = data[:-_CHECKSUM_BYTES]
    checksum = data[-_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise Damaged

    stream = io.BytesIO(content)
    stream.seek(len(MAGIC))
    version, part, parts, entry_count = _HEADER.unpack(_read_exactly(stream, _HEADER.size))
    if version > VERSION:
        raise TooNew
    if entry_count > MAX_ENTRIES:
        raise TooLarge
    if version != VERSION or not 1 <= part <= parts:
        raise Damaged

    entries = [_read_entry(stream) for _ in range(entry_count)]
    if stream.tell() != len(content):
        raise Damaged
    return BlocklistFile(entries, part, parts)


def _read_entry(stream: io.BytesIO) -> tuple[str, bytes]:
    sha256, signature_size = _ENTRY_HEADER.unpack(_read_exactly(stream, _ENTRY_HEADER.size))
    signature = _read_exactly(stream, signature_size)
    if signature and not is_signature(signature):
        raise Damaged
    return sha256.hex(), signature


def _read_exactly(stream: io.BytesIO, size: int) -> bytes:
    data = stream.read(size)
    if len(data) < size:
        raise Damaged
    return data
