"""The tables of the scan queue."""

from sqlalchemy import (
    Column,
    Double,
    Index,
    Integer,
    Table,
    Text,
)

from bot.storage.tables.columns import id_column, metadata

# One row a message with pictures: first its place in the queue, then the record that it was dealt with.
uploads = Table(
    "uploads",
    metadata,
    id_column("message_id", key=True),
    id_column("guild_id"),
    id_column("channel_id"),
    Column("arrived_at", Double, nullable=False),
    Column("state", Text),  # "due", "waiting" for a classifier, or null when done
    Column("revision", Integer, nullable=False),  # goes up with each edit
    Column("attempts", Integer, nullable=False),
    Column("seen", Text, nullable=False),  # the keys of the pictures that are dealt with
    Column("scanned", Integer, nullable=False),
    Column("flagged", Integer, nullable=False),
    Column("not_scanned", Integer, nullable=False),
    Index("uploads_by_server", "guild_id", "arrived_at"),
    Index("uploads_by_age", "arrived_at"),
)
_unfinished = uploads.c.state.is_not(None)
Index(
    "uploads_unfinished",
    *uploads.c["guild_id", "state", "message_id"],
    sqlite_where=_unfinished,
    postgresql_where=_unfinished,
)

# Messages that have no case, but a picture that was not scanned.
gaps = Table(
    "gaps",
    metadata,
    id_column("message_id", key=True),
    id_column("guild_id"),
    id_column("channel_id"),
    Column("noticed_at", Double, nullable=False),
    Column("reason", Text, nullable=False),
    id_column("notice_id", optional=True),
    Index("gaps_by_notice", "notice_id", "guild_id"),
    Index("gaps_by_server", "guild_id", "notice_id"),
)
