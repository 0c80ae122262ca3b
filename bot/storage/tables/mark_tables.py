"""The tables of blocks and safe marks."""

from sqlalchemy import (
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    Table,
    Text,
)

from bot.storage.tables.columns import case_key_columns, flag_column, id_column, metadata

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
    flag_column("age_restricted"),  # it holds only in age-restricted channels
)

# Imported entries that a server's own block has covered, or pushed off a full list. Undoing that brings them back.
displaced_imports = Table(
    "displaced_imports",
    metadata,
    id_column("guild_id", key=True),
    Column("sha256", Text, primary_key=True),
    Column("fingerprint", LargeBinary, nullable=False),
    id_column("added_by", optional=True),
    Column("added_at", Double, nullable=False),
    id_column("import_id"),
    Column("displaced_at", Double, nullable=False),
)

# Each case's block or safe mark of a picture. `safe_marks` and a server's own `blocks` follow from these.
grounds = Table(
    "grounds",
    metadata,
    *case_key_columns(),
    Column("sha256", Text, primary_key=True),
    Column("decision", Text, primary_key=True),
    id_column("guild_id"),
    id_column("decided_by", optional=True),
    Column("decided_at", Double, nullable=False),
    Column("precedence", Integer, nullable=False, server_default="0"),  # a picture's later grounds have a higher one
    flag_column("age_restricted"),
    Column("decision_id", Integer),
    id_column("card_channel_id", optional=True),  # set when the case expires, so that a mark still leads to its card
    id_column("card_id", optional=True),
    Index("grounds_by_picture", "guild_id", "sha256"),
)
