"""The file in which servers share a blocklist, as docs/sharing.md lays it out.

Nothing in it is compressed, so reading one takes a few times its own size in memory at most.
"""

import hashlib
import io
import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from bot.errors import PurrviewError
from bot.matching import MAX_ENTRIES, is_signature

SUFFIX = ".purrview"
SIGNATURE = b"Purrview blocklist\n"
VERSION = 1
MOST_BYTES = 10 << 20  # what anyone can upload to Discord
_HEADER = struct.Struct(">4H")  # version, part, parts, entries
_ENTRY = struct.Struct(">32sI")  # the picture's SHA-256, and the length of the signature that follows
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_EMPTY_BYTES = len(SIGNATURE) + _HEADER.size + _CHECKSUM_BYTES


class BlocklistFile(NamedTuple):
    entries: Sequence[tuple[str, bytes]]  # each picture's SHA-256 in hex, and its signature, which may be empty
    part: int = 1
    parts: int = 1


class BadFile(PurrviewError):
    def __init__(self, cause: str, advice: str) -> None:
        super().__init__(f"{cause} Nothing was imported. {advice}")


class NotABlocklist(BadFile):
    def __init__(self) -> None:
        super().__init__(
            "That file is not a Purrview blocklist.",
            f"Use the {SUFFIX} file from Export in /scan blocklist, and unzip it first if it came zipped.",
        )


class Damaged(BadFile):
    def __init__(self) -> None:
        super().__init__("That blocklist file is damaged or incomplete.", "Ask for a new export.")


class TooLarge(BadFile):
    def __init__(self) -> None:
        super().__init__(
            f"That file is too large: the limit is {MOST_BYTES >> 20} MiB and {MAX_ENTRIES:,} pictures.",
            "A long blocklist is exported in parts. Import them one at a time.",
        )


class TooNew(BadFile):
    def __init__(self) -> None:
        super().__init__("That blocklist comes from a newer version of Purrview.", "Ask the bot's host to upgrade.")


def split(sizes: Iterable[tuple[str, int]], most_bytes: int) -> list[list[str]]:
    """Which entries go in each file, given the size of each one's signature."""
    parts: list[list[str]] = []
    room = 0
    for sha256, size in sizes:
        if room < _ENTRY.size + size:
            parts.append([])
            room = most_bytes - _EMPTY_BYTES
        parts[-1].append(sha256)
        room -= _ENTRY.size + size
    return parts


def write(file: BlocklistFile) -> bytes:
    pieces = [SIGNATURE, _HEADER.pack(VERSION, file.part, file.parts, len(file.entries))]
    for sha256, signature in file.entries:
        pieces += [_ENTRY.pack(bytes.fromhex(sha256), len(signature)), signature]
    content = b"".join(pieces)
    return content + hashlib.sha256(content).digest()


def read(data: bytes) -> BlocklistFile:
    """`data` may be anything: a stranger can give a malformed file a true checksum. Raises `BadFile`."""
    if len(data) > MOST_BYTES:
        raise TooLarge
    if not data.startswith(SIGNATURE):
        raise NotABlocklist
    content, checksum = data[:-_CHECKSUM_BYTES], data[-_CHECKSUM_BYTES:]
    if hashlib.sha256(content).digest() != checksum:
        raise Damaged
    stream = io.BytesIO(content)
    stream.seek(len(SIGNATURE))
    version, part, parts, count = _HEADER.unpack(_take(stream, _HEADER.size))
    if version > VERSION:
        raise TooNew
    if count > MAX_ENTRIES:
        raise TooLarge
    entries = [_entry(stream) for _ in range(count)]
    if version != VERSION or not 1 <= part <= parts or stream.tell() != len(content):
        raise Damaged
    return BlocklistFile(entries, part, parts)


def _entry(stream: io.BytesIO) -> tuple[str, bytes]:
    sha256, size = _ENTRY.unpack(_take(stream, _ENTRY.size))
    signature = _take(stream, size)
    if signature and not is_signature(signature):
        raise Damaged
    return sha256.hex(), signature


def _take(stream: io.BytesIO, size: int) -> bytes:
    if len(data := stream.read(size)) < size:
        raise Damaged
    return data
