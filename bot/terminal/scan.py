"""`purrview scan`: the bot's classifier over files and folders."""

import asyncio
import json
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from rich.progress import MofNCompleteColumn, Progress
from rich.table import Table

from bot import logs
from bot.config import Settings
from bot.domain import Sensitivity
from bot.errors import PurrviewError
from bot.imaging.decode import HEAD, named_like_media, starts_like_media
from bot.imaging.other_formats import is_other_media
from bot.imaging.picture import SoundOnly
from bot.safety.network import ModelError
from bot.safety.verdict import Level
from bot.services import Services, open_services
from bot.terminal.console import cell, open_console

_STYLES = {"safe": "green", "flagged": "red", "not scanned": "yellow"}
_REASONS = {
    Level.SAFE: "{}: below the review threshold",
    Level.FLAGGED: "{}: over the review threshold",
    Level.CERTAIN: "{}: over the delete threshold",
}


class Result(NamedTuple):
    """One line of the output."""

    path: str
    verdict: str
    score: float | None
    reason: str


def run(paths: Sequence[Path], sensitivity: Sensitivity, *, as_json: bool) -> int:
    """Scan, and print the results. Returns the exit status, which is 1 unless every file is safe."""
    settings = Settings.load()
    logs.configure(settings)
    for path in paths:
        if not path.exists():
            raise PurrviewError(f"There is no file or folder at {path}.")
    results = asyncio.run(_scan_all(settings, paths, sensitivity, as_json))
    if not results:
        raise PurrviewError("There are no pictures or videos there.")
    if not as_json:
        _print_table(results)
    return int(any(result.verdict != "safe" for result in results))


async def _scan_all(settings: Settings, paths: Sequence[Path], sensitivity: Sensitivity, as_json: bool) -> list[Result]:
    files = list(dict.fromkeys(file for path in paths for file in _files(path)))
    named_paths = set(paths)
    waiting = iter(files)
    results = []
    async with open_services(settings) as services:
        await _prepare_classifier(services)
        with _progress_bar(as_json) as progress:
            bar = progress.add_task("Scanning", total=len(files))

            async def work() -> None:
                for file in waiting:
                    result = await _scan(services, file, sensitivity, asked_for=file in named_paths)
                    progress.advance(bar)
                    if result is None:
                        continue
                    results.append(result)
                    if as_json:
                        sys.stdout.write(json.dumps(result._asdict()) + "\n")

            await asyncio.gather(*(work() for _ in range(2 * services.pool.threads)))
    return sorted(results, key=lambda result: result.path)


def _progress_bar(as_json: bool) -> Progress:
    console = open_console(stderr=True)
    # Lines of JSON on the same screen would be mixed up with the bar.
    hidden = not console.is_terminal or (as_json and sys.stdout.isatty())
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(*columns, console=console, transient=True, disable=hidden, redirect_stdout=False)


async def _prepare_classifier(services: Services) -> None:
    await services.model.load()
    try:
        await services.model.obtain()
    except ModelError as error:
        if not services.uploadfilter:
            raise ModelError(f"There is no classifier. {error} Set MODEL_PATH, or try again.") from error
    recipient = services.judge.sends_pictures_to
    if recipient:
        sys.stderr.write(f"UPLOADFILTER_API_KEY is set, so a small copy of each picture goes to {recipient}.\n")


async def _scan(services: Services, path: Path, sensitivity: Sensitivity, *, asked_for: bool) -> Result | None:
    """The result for one file, or `None` for a document or music that merely lies in a folder."""
    if not (asked_for or named_like_media(path.name) or await asyncio.to_thread(_holds_media, path)):
        return None
    try:
        async with services.loader.read(path) as file:
            verdict = await services.judge.verdict(file)
    except PurrviewError as error:
        if isinstance(error, SoundOnly) and not asked_for:
            return None
        return Result(str(path), "not scanned", None, str(error))
    score = verdict.score
    level = score.level(sensitivity)
    if level is Level.SAFE and verdict.unseen:
        return Result(str(path), "not scanned", None, verdict.unseen)
    word = "safe" if level is Level.SAFE else "flagged"
    return Result(str(path), word, round(score.value, 4), _REASONS[level].format(score.classifier))


def _holds_media(path: Path) -> bool:
    """Whether a file may be a picture or a video. Any format counts, so that its folder is not called clean."""
    if not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            head = file.read(HEAD)
    except OSError:
        return True
    return starts_like_media(head) or is_other_media(path.name, head)


def _files(path: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise PurrviewError(f"Cannot read the folder {error.filename}: {error.strerror}.")

    if not path.is_dir():
        yield path
        return
    for folder, _, names in os.walk(path, onerror=refuse):
        # macOS leaves a `._` file of metadata beside each file on other systems' disks.
        yield from (Path(folder, name) for name in names if not name.startswith("._"))


def _print_table(results: Sequence[Result]) -> None:
    table = Table("File", "Verdict", "Score", "Reason", box=None)
    table.columns[0].overflow = "fold"
    for path, verdict, score, reason in results:
        shown_score = "" if score is None else f"{score:.2f}"
        table.add_row(cell(path), cell(verdict, _STYLES[verdict]), shown_score, cell(reason))
    counts = Counter(result.verdict for result in results)
    totals = ", ".join(f"{counts[verdict]} {verdict}" for verdict in _STYLES)
    open_console().print(table, f"\n{totals}")
