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

from benchmarks.models import write_real_network
from bot.imaging.picture import LIGHT, flatten
from bot.imaging.shrink import target_size
from bot.net.web import MAX_DOWNLOAD
from tests.stage.gateway import Discord
from tests.stage.host import Host, eventually
from tests.stage.internet import Internet

Pictures = dict[str, bytes]
REAL, TOY = "real network", "toy graph"


class Figure(NamedTuple):
    work: str
    target: str
    measured: str
    met: bool | None = None

    def __str__(self) -> str:
        met = {True: "yes", False: "**no**", None: ""}[self.met]
        return f"| {self.work} | {self.target} | {self.measured} | {met} |"


def read_pictures(folder: Path) -> Pictures:
    """Those that the baselines can handle too."""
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
    """Spread evenly over the folder."""
    names, count = list(pictures), min(most, len(pictures))
    return {(name := names[step * len(names) // count]): pictures[name] for step in range(count)}


def reduced(data: bytes, side: int) -> Image.Image:
    """Opaque, upright, and at most that many pixels a side."""
    image = Image.open(io.BytesIO(data))
    image.thumbnail((side, side))
    return flatten(ImageOps.exif_transpose(image).convert("RGBA"), LIGHT)


def recipe(data: bytes) -> bytes:
    """Shrinking as Fluffle's documentation does it."""
    image, out = Image.open(io.BytesIO(data)), io.BytesIO()
    image.thumbnail(target_size(image.size))
    image.save(out, "PNG")
    return out.getvalue()


def unique(data: bytes) -> tuple[bytes, bytes]:
    """The same picture as a file that no cache has seen."""
    return data, uuid.uuid4().bytes


def percentile(values: Sequence[float], part: float) -> float:
    return sorted(values)[math.ceil(part * len(values)) - 1]


async def patiently(condition: Callable[[], object], seconds: float) -> None:
    with suppress(AssertionError):  # what never happened shows in the figures
        await eventually(condition, seconds)


class Bench(Host):
    module = "tests.stage.detour"  # with the real deadlines

    @property
    def bot(self) -> psutil.Process:
        return psutil.Process(self.processes[-1].pid)

    @property
    def model(self) -> Path:
        return Path(self.settings["MODEL_PATH"])

    def cpu_seconds(self) -> float:
        return sum(self.bot.cpu_times()[:2])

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
    """The toy graph always flags magenta."""
    with tempfile.TemporaryDirectory() as folder:
        async with (
            Internet() as internet,
            Bench(Path(folder), Discord(internet, guilds, rate_limits=rate_limits)) as bench,
        ):
            if model == REAL:
                write_real_network(bench.model, flags_magenta=flags_magenta)
            yield bench
