"""Reading what a worker sends. A hostile file may have taken the worker over, so nothing in it is trusted."""

import logging
import textwrap
from dataclasses import dataclass
from typing import IO, Annotated, Literal

from PIL import Image
from pydantic import BaseModel, Field, StringConstraints, ValidationError

from bot.i18n import Sentences
from bot.imaging import notices
from bot.imaging.content import Content
from bot.imaging.cost import Cost
from bot.imaging.panels import MAX_PANELS
from bot.imaging.picture import (
    Damaged,
    DecoderBug,
    NotAPicture,
    NotEnoughMemory,
    Picture,
    PictureError,
    SoundOnly,
    TooManyFrames,
    TooManyPixels,
    WebPage,
)
from bot.imaging.scenes.sampling import MAX_SCENES
from bot.imaging.shrink import MAX_SIDE
from bot.imaging.workers.confinement import Confinement
from bot.imaging.workers.protocol import (
    IMAGE_HEAD,
    MAX_TRACEBACK_LENGTH,
    SPAN,
    Job,
    Kind,
    ProtocolError,
    read_exactly,
    read_head,
    write_json,
)

log = logging.getLogger(__name__)

MAX_FACTS_BYTES = 64 << 10
MAX_STILL_BYTES = 28 << 20  # the longest strip with transparency, and its panels
MAX_SCENES_BYTES = 52 << 20  # the most scenes at their largest
_MAX_IMAGES = {Kind.FRAME: MAX_SCENES, Kind.CLOSEUP: 1, Kind.PANEL: MAX_PANELS}
_MODES_BY_CHANNELS = {3: "RGB", 4: "RGBA"}
_BYTES_PER_WRITE = 1 << 20

_PLAIN_ERRORS: dict[str, type[PictureError]] = {
    error.__name__: error for error in (NotAPicture, WebPage, SoundOnly, Damaged, NotEnoughMemory, DecoderBug)
}
_NOTICES_BY_CODE = {notice.code: notice for notice in notices.PARTLY_SEEN}

_Count = Annotated[int, Field(ge=0, lt=2**60)]
_Seconds = Annotated[float, Field(ge=0, allow_inf_nan=False)]
_Timestamp = Annotated[str, StringConstraints(pattern=r"^[0-9:]{1,24}$")]


class _Facts(BaseModel, strict=True, extra="forbid"):
    """The body of a record that is JSON."""


class _Ready(_Facts):
    files: bool
    network: bool
    privileges: bool


class _Cost(_Facts):
    memory: _Count
    scenes_memory: _Count
    cpu_seconds: _Seconds
    pixels: _Count


class _Notice(_Facts):
    code: str
    values: dict[Literal["count", "checked", "length"], _Count | _Timestamp]


class _Picture(_Facts):
    seconds: list[_Seconds]
    unseen: Annotated[list[_Notice], Field(max_length=len(notices.PARTLY_SEEN))]
    timed_out: bool


class _Error(_Facts):
    name: str
    what: str = ""
    limit: _Count = 0
    traceback: Annotated[str, Field(max_length=MAX_TRACEBACK_LENGTH)] = ""


@dataclass
class Outcome:
    """How far a job got. With no picture, the worker declined the file or was stopped."""

    cost: Cost | None = None
    picture: Picture | None = None
    ran_out_of_time: bool = False


def read_greeting(pipe: IO[bytes]) -> Confinement:
    """Wait until a new worker is ready, and return what it says confines it. It has read no file yet."""
    kind, length = read_head(pipe)
    if kind is Kind.ERROR:
        raise _as_error(_read_facts(pipe, length, _Error))
    if kind is not Kind.READY:
        raise ProtocolError(f"{kind.name} in place of a greeting")
    ready = _read_facts(pipe, length, _Ready)
    return Confinement(ready.files, ready.network, ready.privileges)


class Conversation:
    """The bot's side of one job."""

    def __init__(self, to_worker: IO[bytes], from_worker: IO[bytes], job: Job, data: Content) -> None:
        self._to_worker = to_worker
        self._from_worker = from_worker
        self._job = job
        self._data = data
        self._images: dict[Kind, list[Image.Image]] = {kind: [] for kind in _MAX_IMAGES}
        self._pixel_bytes_left = MAX_SCENES_BYTES if job.allowance.scenes_memory else MAX_STILL_BYTES
        self.outcome = Outcome()

    def hold(self) -> None:
        """Block until `outcome` is complete.

        Raises the `PictureError` that the worker names, `ProtocolError` for garbage, and `EOFError` if it has ended.
        """
        write_json(self._to_worker, Kind.JOB, [len(self._data), self._job])
        while True:
            kind, length = read_head(self._from_worker)
            match kind:
                case Kind.READ if length == SPAN.size:
                    self._send_span()
                case Kind.COST if self.outcome.cost is None:
                    self.outcome.cost = Cost(**_read_facts(self._from_worker, length, _Cost).model_dump())
                case Kind.FRAME | Kind.CLOSEUP | Kind.PANEL:
                    self._receive_image(kind, length)
                case Kind.PICTURE:
                    self.outcome.picture = self._as_picture(_read_facts(self._from_worker, length, _Picture))
                    return
                case Kind.DECLINED if self.outcome.cost and not length:
                    return
                case Kind.ERROR:
                    raise _as_error(_read_facts(self._from_worker, length, _Error))
                case _:
                    raise ProtocolError(f"an unexpected {kind.name} of {length} bytes")

    def _send_span(self) -> None:
        start, stop = SPAN.unpack(read_exactly(self._from_worker, SPAN.size))
        if not start <= stop <= len(self._data):
            raise ProtocolError("a request for bytes outside the file")
        for position in range(start, stop, _BYTES_PER_WRITE):
            self._to_worker.write(self._data[position : min(stop, position + _BYTES_PER_WRITE)])
        self._to_worker.flush()

    def _receive_image(self, kind: Kind, length: int) -> None:
        pixel_bytes = length - IMAGE_HEAD.size
        if len(self._images[kind]) >= _MAX_IMAGES[kind] or not 0 < pixel_bytes <= self._pixel_bytes_left:
            raise ProtocolError("too many pixels or images")
        channels, width, height = IMAGE_HEAD.unpack(read_exactly(self._from_worker, IMAGE_HEAD.size))
        is_well_formed = channels in _MODES_BY_CHANNELS and channels * width * height == pixel_bytes
        if not is_well_formed or max(width, height) > MAX_SIDE:
            raise ProtocolError("an image of an impossible shape")
        self._pixel_bytes_left -= pixel_bytes
        pixels = read_exactly(self._from_worker, pixel_bytes)
        self._images[kind].append(Image.frombytes(_MODES_BY_CHANNELS[channels], (width, height), pixels))

    def _as_picture(self, facts: _Picture) -> Picture:
        frames = self._images[Kind.FRAME]
        is_still = len(frames) == 1 and not facts.seconds
        if not frames or not (is_still or len(facts.seconds) == len(frames)):
            raise ProtocolError("a picture whose frames and times do not agree")
        unseen = Sentences(*(_as_sentence(notice) for notice in facts.unseen))
        return Picture(
            frames=tuple(frames),
            seconds=tuple(facts.seconds),
            unseen=unseen or None,
            timed_out=facts.timed_out,
            closeup=next(iter(self._images[Kind.CLOSEUP]), None),
            panels=tuple(self._images[Kind.PANEL]),
        )


def _read_facts[F: _Facts](pipe: IO[bytes], length: int, model: type[F]) -> F:
    if length > MAX_FACTS_BYTES:
        raise ProtocolError(f"{length} bytes of JSON")
    try:
        return model.model_validate_json(read_exactly(pipe, length))
    except ValidationError:
        raise ProtocolError("JSON of the wrong form") from None


def _as_sentence(notice: _Notice) -> str:
    """A worker picks among the bot's own sentences, so it cannot put words of its own before people."""
    try:
        return _NOTICES_BY_CODE[notice.code](**notice.values)
    except KeyError:
        raise ProtocolError("an unknown or incomplete notice") from None


def _as_error(facts: _Error) -> PictureError:
    if facts.name == DecoderBug.__name__:
        printable = "".join(each for each in facts.traceback if each.isprintable() or each == "\n")
        log.error("A decoder has a bug. Its worker says:\n%s", textwrap.indent(printable, "| "))
    if facts.name in _PLAIN_ERRORS:
        return _PLAIN_ERRORS[facts.name]()
    if facts.name == TooManyFrames.__name__:
        return TooManyFrames(facts.limit)
    if facts.name == TooManyPixels.__name__ and facts.what in TooManyPixels.NOTICES:
        return TooManyPixels(facts.what, facts.limit)
    raise ProtocolError("an unknown error")
