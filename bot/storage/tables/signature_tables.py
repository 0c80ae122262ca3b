"""The table of pictures' signatures."""

from sqlalchemy import Column, Double, Index, LargeBinary, Table, Text

from bot.storage.tables.columns import id_column, metadata

# What a case's pictures can be blocked by, once their files are gone. Empty for a picture that is too flat.
# The stored names are those of release 0.2, which called a signature a description.
signatures = Table(
    "descriptions",
    metadata,
    id_column("guild_id", key=True),
    Column("sha256", Text, primary_key=True),
    Column("data", LargeBinary, nullable=False),
    Column("described_at", Double, nullable=False),
    Index("descriptions_by_age", "described_at"),
)
