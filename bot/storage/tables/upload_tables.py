"""The tables of the scan queue."""

from sqlalchemy import JSON, Column, Double, Index, Integer, Table, Text

from bot.storage.tables.columns import id_column, metadata

# One row for each upload: first its place in the queue, then the record that it was dealt with.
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
    Column("updated_at", Double),  # when it was last edited, or a scan of it ended
    Column("retries", Integer, nullable=False, server_default="0"),
    Column("retry_at", Double),  # it is not taken before then
    Column("scanned_at", Double),  # when its first picture was scanned
    Column("sensitivity", Text),  # at that time; null if no classifier was asked
    # Who posted it, for one hour: a member, or the name on a webhook's message.
    id_column("author_id", optional=True),
    Column("posted_as", Text),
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

# Uploads with a picture that was not scanned, and that no card tells of.
gaps = Table(
    "gaps",
    metadata,
    id_column("message_id", key=True),
    id_column("guild_id"),
    id_column("channel_id"),
    Column("noticed_at", Double, nullable=False),
    Column("reason", Text, nullable=False),  # an English sentence, from releases that had no `cause`
    id_column("notice_id", optional=True),
    Column("cause", JSON),  # a coded message
    Column("status", Text, nullable=False, server_default="final"),
    Column("status_shown", Text, nullable=False, server_default="final"),  # on its notice
    Index("gaps_by_notice", "notice_id", "guild_id"),
    Index("gaps_by_server", "guild_id", "notice_id"),
)

# The last message of each channel that was active just before the bot last heard from its server.
known_messages = Table(
    "known_messages",
    metadata,
    id_column("guild_id", key=True),
    Column("message_ids", JSON, nullable=False),
)
