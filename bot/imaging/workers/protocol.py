"""What the bot and a worker say to each other: records of a kind, a length and a body, over two pipes.

    worker: READY
    bot:    JOB
    worker: READ, which the bot answers with those bytes of the file, as often as it likes
    worker: COST, once it has read the header
    worker: FRAME, CLOSEUP and PANEL, and then PICTURE; or else DECLINED or ERROR

Nothing is pickled. This module is loaded by workers, so it stays light; `answers.py` checks what they send.
"""

import json
import struct
from enum import IntEnum
from typing import IO, NamedTuple, Self

from bot.imaging.cost import Cost

RECORD_HEAD = struct.Struct(">BI")  # the kind, and the length of the body
SPAN = struct.Struct(">QQ")  # the body of READ: a start and a stop
IMAGE_HEAD = struct.Struct(">BII")  # what comes before an image's pixels: its channels, width and height
MAX_TRACEBACK_LENGTH = 4000
OUT_OF_TIME_STATUS = 75  # with which a worker exits when its job has used up its CPU time


class Kind(IntEnum):
    """What a record holds. The body is JSON, unless it says otherwise here."""

    READY = 1
    JOB = 2
    READ = 3  # a `SPAN`
    COST = 4
    FRAME = 5  # an `IMAGE_HEAD` and raw pixels, like the next two
    CLOSEUP = 6
    PANEL = 7
    PICTURE = 8
    DECLINED = 9  # empty
    ERROR = 10


class Job(NamedTuple):
    """One try at decoding a file."""

    quick: bool  # as in `inspect`
    allowance: Cost  # the worker declines a file whose header promises to cost more
    max_memory: int  # by how many bytes the worker may grow
    max_cpu_seconds: float  # after which it ends itself
    frugal: bool = False  # as in `inspect_with_cost`

    @classmethod
    def from_json(cls, fields: list[object]) -> Self:
        job = cls._make(fields)
        return job._replace(allowance=Cost._make(job.allowance))


class ProtocolError(Exception):
    """The other side sent something that it must not."""


def write_record(pipe: IO[bytes], kind: Kind, *parts: bytes) -> None:
    """Send one record, whose body is `parts` end to end."""
    pipe.write(RECORD_HEAD.pack(kind, sum(map(len, parts))))
    for part in parts:
        pipe.write(part)
    pipe.flush()


def write_json(pipe: IO[bytes], kind: Kind, value: object) -> None:
    """Send one record whose body is JSON."""
    write_record(pipe, kind, json.dumps(value).encode())


def read_head(pipe: IO[bytes]) -> tuple[Kind, int]:
    """The kind and the length of the next record. The caller checks the length before it reads the body."""
    number, length = RECORD_HEAD.unpack(read_exactly(pipe, RECORD_HEAD.size))
    try:
        return Kind(number), length
    except ValueError:
        raise ProtocolError(f"a record of the unknown kind {number}") from None


def read_exactly(pipe: IO[bytes], length: int) -> bytes:
    """That many bytes, or `EOFError` if the other side has gone."""
    data = pipe.read(length)
    if len(data) < length:
        raise EOFError
    return data
