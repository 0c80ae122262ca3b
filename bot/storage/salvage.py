"""Rebuilding a damaged SQLite file from the rows that can still be read. It works on any release's tables."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from bot.storage.schema import UnusableDatabase

_SIDE_FILES = ("-wal", "-shm")
_SCHEMA = "SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite_%' ORDER BY rowid"


@dataclass(frozen=True)
class Salvaged:
    """What became of a damaged file."""

    rows: int
    incomplete_tables: list[str]
    original: Path  # where the damaged file now is


def salvage(file: Path) -> Salvaged:
    """Put a rebuilt database in the place of `file`, and keep the damaged one beside it. Nothing may have it open."""
    file = file.resolve()
    rebuilt = Path(f"{file}.rebuilt")
    try:
        rebuilt.unlink(missing_ok=True)
        with closing(sqlite3.connect(file)) as source, closing(sqlite3.connect(rebuilt)) as target:
            incomplete_tables = _copy(source, target)
            rows = target.total_changes
        if "alembic_version" in incomplete_tables:
            raise sqlite3.DatabaseError("it no longer says which release wrote it")
        original = _move_aside(file)
        rebuilt.replace(file)
    except (sqlite3.Error, OSError) as error:
        rebuilt.unlink(missing_ok=True)
        raise UnusableDatabase(
            f"{file} cannot be repaired: {error}. Restore a backup, or move the file away to start afresh."
        ) from error
    return Salvaged(rows, incomplete_tables, original)


def _copy(source: sqlite3.Connection, target: sqlite3.Connection) -> list[str]:
    """Copy the schema and the readable rows. Returns the tables that could not be read to their end."""
    schema = source.execute(_SCHEMA).fetchall()
    for _, _, statement in schema:
        target.execute(statement)
    incomplete_tables = []
    for kind, name, _ in schema:
        if kind == "table" and not _copy_rows(source, target, name, "ASC"):
            _copy_rows(source, target, name, "DESC")  # those that lie beyond the damage
            incomplete_tables.append(name)
    target.commit()
    return incomplete_tables


def _copy_rows(source: sqlite3.Connection, target: sqlite3.Connection, table: str, direction: str) -> bool:
    """Copy rows until the table ends or one cannot be read. Returns whether it ended."""
    rows = _rows(source, table, direction)
    while True:
        try:
            row = next(rows, None)
        except sqlite3.DatabaseError:
            return False
        if row is None:
            return True
        placeholders = ", ".join("?" * len(row))
        target.execute(f'INSERT OR IGNORE INTO "{table}" VALUES ({placeholders})', row)


def _rows(source: sqlite3.Connection, table: str, direction: str) -> Iterator[tuple[object, ...]]:
    yield from source.execute(f'SELECT * FROM "{table}" NOT INDEXED ORDER BY rowid {direction}')


def _move_aside(file: Path) -> Path:
    number = 1
    while Path(f"{file}.damaged-{number}").exists():
        number += 1
    aside = file.rename(f"{file}.damaged-{number}")
    for suffix in _SIDE_FILES:  # left in place, these would be read as part of the rebuilt file
        side_file = Path(f"{file}{suffix}")
        if side_file.exists():
            side_file.rename(f"{aside}{suffix}")
    return aside
