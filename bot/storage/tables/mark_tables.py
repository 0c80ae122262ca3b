"""The tables of blocks and safe marks."""

from sqlalchemy import (
    Column,
    Double,
    Index,
    LargeBinary,
    Table,
    Text,
)

from bot.storage.tables.columns import case_key_columns, id_column, metadata

blocks = Table(
    "blocks",
    metadata,
    id_column("guild_id", key=True),
    Column("sha256", Text, primary_key=True),
    Column("fingerprint", LargeBinary, nullable=False),  # a signature, release 0.1's hashes, or empty
    id_column("message_id"),
    id_column("added_by", optional=True),
    Column("added_at", Double, nullable=False),
    id_column("import_id", optional=True),
)

safe_marks = Table(
    "safe_marks",
    metadata,
    id_column("guild_id", key=True),
    Column("sha256", Text, primary_key=True),
    id_column("message_id"),
)

# Which cases each block or safe mark rests on. It stands until the last of them is undone.
grounds = Table(
    "grounds",
    metadata,
    *case_key_columns(),
    Column("sha256", Text, primary_key=True),
    Column("decision", Text, primary_key=True),
    id_column("guild_id"),
    id_column("decided_by", optional=True),
    Column("decided_at", Double, nullable=False),
    Index("grounds_by_picture", "guild_id", "sha256"),
)
