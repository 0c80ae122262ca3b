"""The `purrview` command. Each command imports what it needs, so that `--help` answers at once."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from bot import __version__
from bot.domain import Sensitivity
from bot.errors import PurrviewError

COULD_NOT_RUN = 2
app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)


@app.callback(invoke_without_command=True)
def main(
    context: typer.Context, version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False
) -> None:
    """Run the Purrview Discord bot. Settings come from the environment and from .env."""
    # The bot already runs one thread for each core, so BLAS's own threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if version:
        typer.echo(f"purrview {__version__}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        with _explained():
            from bot.terminal.serve import serve

            serve()


@app.command()
def scan(
    paths: Annotated[list[Path], typer.Argument(help="Files and folders.", metavar="PATH...", readable=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print one line of JSON a file.")] = False,
    sensitivity: Annotated[Sensitivity, typer.Option(help="As in /scan enable.")] = Sensitivity.normal,
) -> None:
    """Classify pictures, without Discord. Exits with 1 if any is flagged or not scanned."""
    with _explained():
        from bot.terminal import scan

        raise typer.Exit(scan.run(paths, sensitivity, as_json=as_json))


@app.command()
def source(
    path: Annotated[str, typer.Argument(help="A picture, a short video or a link.", metavar="PATH_OR_LINK")],
    everywhere: Annotated[
        bool, typer.Option("--all", help="Ask every engine, even if Fluffle or Danbooru has a match.")
    ] = False,
) -> None:
    """Find where a picture is from. Exits with 1 if nothing is found."""
    with _explained():
        from bot.terminal import source

        raise typer.Exit(source.run(path, everywhere=everywhere))


@app.command()
def doctor() -> None:
    """Check the token, the database, the decoders, the model and each service."""
    with _explained():
        from bot.terminal import doctor

        raise typer.Exit(doctor.run())


@app.command()
def copy_data(
    target: Annotated[
        str, typer.Option("--to", prompt="URL of the empty database", hide_input=True, help="Asked for if left out.")
    ],
) -> None:
    """Back the database up, or move it to PostgreSQL."""
    with _explained():
        from bot.terminal import copy_data

        copy_data.run(target)


@app.command()
def repair() -> None:
    """Save what can still be read of a damaged SQLite database."""
    with _explained():
        from bot.terminal import repair

        repair.run()


@contextmanager
def _explained() -> Iterator[None]:
    """Turn an expected failure into its text and an exit status, with no traceback."""
    try:
        yield
    except PurrviewError as error:
        from bot.logs import printable

        for line in str(error).split("\n"):
            sys.stderr.write(f"{printable(line)}\n")
        raise typer.Exit(COULD_NOT_RUN) from None
