"""The program that a worker process runs: it confines itself, and then decodes one file after another."""

import dataclasses
import importlib
import json
import os
import signal
import sys
import traceback
from contextlib import suppress
from typing import IO, Any

from PIL import Image

from bot.i18n import Sentences
from bot.i18n.codes import to_json
from bot.imaging.content import Content
from bot.imaging.decode import decode, inspect_with_cost
from bot.imaging.heap import return_freed_memory, reuse_freed_memory
from bot.imaging.picture import Damaged, DecoderBug, NotEnoughMemory, Picture, PictureError
from bot.imaging.workers.confinement import confine
from bot.imaging.workers.limits import MemoryLimit, Watchdog, give_way_to_the_bot, prepare_to_be_killed
from bot.imaging.workers.protocol import (
    IMAGE_HEAD,
    MAX_TRACEBACK_LENGTH,
    SPAN,
    Job,
    Kind,
    read_exactly,
    read_head,
    write_json,
    write_record,
)

_MAX_BYTES_READ_WHOLE = 16 << 20  # a larger file stays in the bot, so that it is not held twice
_MAX_BYTES_READ_WHOLE_IF_FRUGAL = 5 << 20
_MAX_MEMORY_KEPT = 8 << 20  # for the next file, which is faster than asking the system again


def main(bot_pid: int) -> None:
    """Serve the bot until it closes the pipe."""
    from_bot, to_bot = _take_over_the_pipes()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl+C is for the bot, which may want its scans finished first
    try:
        reuse_freed_memory()
        importlib.import_module("bot.imaging.images.source")  # now, so that it is not charged to the first file
        prepare_to_be_killed()
        give_way_to_the_bot()
        memory_limit = MemoryLimit()
        confinement = confine()
        watchdog = Watchdog(bot_pid)  # after `confine`, which covers only the threads that start later
    except Exception as error:  # noqa: BLE001 - the bot logs it
        write_json(to_bot, Kind.ERROR, _bug_report(error))
        return
    write_json(to_bot, Kind.READY, dataclasses.asdict(confinement))

    with suppress(EOFError, BrokenPipeError):
        while True:
            _, length = read_head(from_bot)
            file_size, job_fields = json.loads(read_exactly(from_bot, length))
            job = Job.from_json(job_fields)
            memory_limit.allow(job.max_memory)
            with watchdog.watching(job.max_cpu_seconds):
                _answer(job, _FileInTheBot(from_bot, to_bot, file_size), to_bot)


class _FileInTheBot:
    """A file's content, which is asked of the bot as it is needed."""

    def __init__(self, from_bot: IO[bytes], to_bot: IO[bytes], size: int) -> None:
        self._from_bot = from_bot
        self._to_bot = to_bot
        self._size = size

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, span: slice) -> bytes:
        start, stop, _ = span.indices(self._size)
        if stop <= start:
            return b""
        write_record(self._to_bot, Kind.READ, SPAN.pack(start, stop))
        try:
            return read_exactly(self._from_bot, stop - start)
        except MemoryError:
            # The bot is still writing, and would never hear the error unless those bytes were taken off it.
            for position in range(start, stop, 4096):
                read_exactly(self._from_bot, min(4096, stop - position))
            raise


def _take_over_the_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Move the pipes off standard input and output, where a library's stray `printf` would corrupt a record."""
    from_bot = os.fdopen(os.dup(sys.stdin.fileno()), "rb")
    to_bot = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    nowhere = os.open(os.devnull, os.O_RDWR)
    for stream in (sys.stdin, sys.stdout, sys.stderr):
        os.dup2(nowhere, stream.fileno())
    os.close(nowhere)
    return from_bot, to_bot


def _answer(job: Job, file: Content, to_bot: IO[bytes]) -> None:
    try:
        _decode_and_send(job, file, to_bot)
    except DecoderBug as error:
        write_json(to_bot, Kind.ERROR, _bug_report(error.__cause__ or error))
    except PictureError as error:
        write_json(to_bot, Kind.ERROR, {"name": type(error).__name__, **vars(error)})
    except MemoryError:
        write_json(to_bot, Kind.ERROR, {"name": NotEnoughMemory.__name__})


def _decode_and_send(job: Job, file: Content, to_bot: IO[bytes]) -> None:
    max_bytes_read_whole = _MAX_BYTES_READ_WHOLE_IF_FRUGAL if job.frugal else _MAX_BYTES_READ_WHOLE
    if len(file) <= max_bytes_read_whole:
        file = file[:]
    source = inspect_with_cost(file, quick=job.quick, frugal=job.frugal)
    cost = source.cost
    del file  # the source may have made a trimmed copy
    write_json(to_bot, Kind.COST, cost._asdict())
    if not cost.fits_in(job.allowance):
        write_record(to_bot, Kind.DECLINED)
        return

    try:
        picture = decode(source)
    except Damaged:
        if cost.memory > job.max_memory / 2:  # many decoders report a refused allocation as bad data
            raise NotEnoughMemory from None
        raise
    del source
    _send_images(picture, to_bot)
    facts = _facts(picture)
    del picture
    if cost.memory + cost.scenes_memory > _MAX_MEMORY_KEPT:
        return_freed_memory()
    write_json(to_bot, Kind.PICTURE, facts)


def _send_images(picture: Picture, to_bot: IO[bytes]) -> None:
    for frame in picture.frames:
        _send_image(Kind.FRAME, frame, to_bot)
    if picture.closeup:
        _send_image(Kind.CLOSEUP, picture.closeup, to_bot)
    for panel in picture.panels:
        _send_image(Kind.PANEL, panel, to_bot)


def _send_image(kind: Kind, image: Image.Image, to_bot: IO[bytes]) -> None:
    head = IMAGE_HEAD.pack(len(image.getbands()), image.width, image.height)
    write_record(to_bot, kind, head, image.tobytes())


def _facts(picture: Picture) -> dict[str, Any]:
    sentences: tuple[str, ...] = ()
    if isinstance(picture.unseen, Sentences):
        sentences = picture.unseen.sentences
    elif picture.unseen:
        sentences = (picture.unseen,)
    unseen = [to_json(sentence) for sentence in sentences]
    return {"seconds": picture.seconds, "unseen": unseen, "timed_out": picture.timed_out}


def _bug_report(error: BaseException) -> dict[str, str]:
    text = "".join(traceback.format_exception(error))
    valid_text = text.encode(errors="replace").decode()
    return {"name": DecoderBug.__name__, "traceback": valid_text[-MAX_TRACEBACK_LENGTH:]}
