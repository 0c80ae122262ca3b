"""What the benchmarks share: the pictures, and a real bot process to measure."""

import asyncio
import io
import math
import sqlite3
import tempfile
import uuid
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from PIL import Image, ImageOps

from benchmarks.models import write_stand_in_model
from bot.imaging.picture import LIGHT, flatten
from bot.imaging.shrink import target_size
from bot.net.web import MAX_DOWNLOAD
from tests.stage.gateway import Discord
from tests.stage.host import Host, eventually
from tests.stage.internet import Internet

type Pictures = dict[str, bytes]
STAND_IN = "stand-in model"
TOY = "toy graph"


class Figure(NamedTuple):
    """One row of the table."""

    work: str
    target: str
    measured: str
    met: bool | None = None

    def __str__(self) -> str:
        met = {True: "yes", False: "**no**", None: ""}[self.met]
        return f"| {self.work} | {self.target} | {self.measured} | {met} |"


def read_pictures(folder: Path) -> Pictures:
    """The pictures in a folder that the baselines can handle too."""
    pictures = {}
    for path in sorted(folder.rglob("*")):
        with (
            suppress(OSError, Image.DecompressionBombError),
            Image.open(path, formats=("JPEG", "PNG", "WEBP")) as image,
        ):
            if path.stat().st_size < MAX_DOWNLOAD and image.mode != "CMYK":
                image.load()
                pictures[str(path.relative_to(folder))] = path.read_bytes()
    return pictures


def sample(pictures: Pictures, most: int) -> Pictures:
    """At most that many pictures, spread evenly over the folder."""
    names = list(pictures)
    count = min(most, len(names))
    chosen = [names[step * len(names) // count] for step in range(count)]
    return {name: pictures[name] for name in chosen}


def reduced(data: bytes, side: int) -> Image.Image:
    """A picture made opaque, upright, and at most that many pixels a side."""
    image = Image.open(io.BytesIO(data))
    image.thumbnail((side, side))
    return flatten(ImageOps.exif_transpose(image).convert("RGBA"), LIGHT)


def recipe(data: bytes) -> bytes:
    """Shrinking as Fluffle's documentation does it."""
    image = Image.open(io.BytesIO(data))
    image.thumbnail(target_size(image.size))
    out = io.BytesIO()
    image.save(out, "PNG")
    return out.getvalue()


def unique(data: bytes) -> tuple[bytes, bytes]:
    """The same picture as a file that no cache has seen."""
    return data, uuid.uuid4().bytes


def percentile(values: Sequence[float], part: float) -> float:
    return sorted(values)[math.ceil(part * len(values)) - 1]


async def patiently(condition: Callable[[], object], seconds: float) -> None:
    """Wait for a condition, and go on without it in the end: what never happened shows in the figures."""
    with suppress(AssertionError):
        await eventually(condition, seconds)


class Bench(Host):
    """A host whose bot can be measured from outside."""

    module = "tests.stage.detour"  # with the real deadlines

    @property
    def bot(self) -> psutil.Process:
        return psutil.Process(self.processes[-1].pid)

    @property
    def model(self) -> Path:
        return Path(self.settings["MODEL_PATH"])

    def cpu_seconds(self) -> float:
        """The CPU time of the bot and its workers so far, with those that have ended."""
        seconds = 0.0
        for process in (self.bot, *self.bot.children()):
            with suppress(psutil.NoSuchProcess):
                used = process.cpu_times()
                seconds += used.user + used.system + used.children_user + used.children_system
        return seconds

    def query(self, sql: str) -> list[tuple]:
        with closing(sqlite3.connect(self.folder / "data" / "purrview.db")) as database:
            return database.execute(sql).fetchall()

    @property
    def verdicts(self) -> int:
        return int(self.query("SELECT total(scanned + not_scanned) FROM uploads")[0][0])

    def direct_url(self, data: bytes) -> str:
        """Where a baseline can download that file from the same loopback CDN."""
        internet = self.discord.internet
        return internet.host(data).replace("https://", f"http://127.0.0.1:{internet.port}/")

    def cards_due(self) -> bool:
        return bool(self.query("SELECT 1 FROM cases WHERE revision_shown < revision OR removal = 'owed'"))

    def log_messages(self) -> list[str]:
        return list(map(self.discord.shown, self.discord.posts(self.discord.guilds[0].log)))

    async def stored(self, verdicts: int, every: float = 0.02) -> None:
        """Wait until that many pictures have a verdict in the database."""
        while self.verdicts < verdicts:
            if self.processes[-1].returncode is not None:
                raise RuntimeError(f"The bot exited:\n{self.log}")
            await asyncio.sleep(every)


@asynccontextmanager
async def open_bench(
    model: str, *, flags_magenta: bool = False, guilds: int = 1, rate_limits: bool = False
) -> AsyncIterator[Bench]:
    """A bot that is yet to be started, with one of the two models. The toy graph always flags magenta."""
    with tempfile.TemporaryDirectory() as folder:
        async with (
            Internet() as internet,
            Bench(Path(folder), Discord(internet, guilds, rate_limits=rate_limits)) as bench,
        ):
            if model == STAND_IN:
                write_stand_in_model(bench.model, flags_magenta=flags_magenta)
            yield bench
