"""The tables of moderators' decisions. Rows are added and expire, and only erasure changes one."""

from sqlalchemy import JSON, Column, Double, Index, Integer, Table, Text

from bot.storage.tables.columns import id_column, metadata

decisions = Table(
    "decisions",
    metadata,
    id_column("guild_id", key=True),
    Column("id", Integer, primary_key=True, autoincrement=False),
    id_column("message_id"),  # with `number`, the case whose card it was made on. Without, the incident
    Column("number", Integer),
    Column("move", Text, nullable=False),
    id_column("decided_by", optional=True),
    Column("decided_at", Double, nullable=False),
    Column("undoes", Integer),
    Index("decisions_by_time", "guild_id", "decided_at"),
)

effects = Table(
    "effects",
    metadata,
    id_column("guild_id", key=True),
    Column("decision_id", Integer, primary_key=True, autoincrement=False),
    Column("position", Integer, primary_key=True, autoincrement=False),
    Column("kind", Text, nullable=False),
    id_column("message_id"),
    Column("number", Integer, nullable=False),
    Column("sha256", Text),
    id_column("earlier_moderator_id", optional=True),
    Column("before", JSON, nullable=False),
    Column("made_at", Double, nullable=False),
)
