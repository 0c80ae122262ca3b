"""The tables of a server's settings, and of who changed them."""

from sqlalchemy import JSON, Boolean, Column, Double, Index, Integer, Table, Text

from bot.storage.tables.columns import flag_column, id_column, metadata

servers = Table(
    "servers",
    metadata,
    id_column("guild_id", key=True),
    id_column("log_channel_id", optional=True),
    Column("enabled_at", Double),  # null while scanning is off
    Column("action", Text, nullable=False),
    Column("sensitivity", Text, nullable=False),
    Column("preview", Text, nullable=False),
    Column("lookup", Boolean, nullable=False),
    Column("outage_told", Boolean, nullable=False),
    Column("watched_until", Double),  # every message up to here is in `uploads`
    Column("spam", Text, nullable=False, server_default="report"),
    flag_column("notify"),
    id_column("ping_role_id", optional=True),
    Column("pinged_at", Double),
    Column("resumed", JSON),
    flag_column("clearing_due"),
    Column("language", Text),
    Column("timeout_seconds", Integer, nullable=False, server_default="600"),
    id_column("trap_channel_id", optional=True),
)

exemptions = Table(
    "exemptions",
    metadata,
    id_column("guild_id", key=True),
    Column("kind", Text, primary_key=True),
    id_column("target_id", key=True),
)

rules = Table(
    "rules",
    metadata,
    id_column("guild_id", key=True),
    id_column("target_id", key=True),
    flag_column("is_role"),
    Column("sensitivity", Text),
    Column("action", Text),
    Column("spam", Text),
)

audit = Table(
    "audit",
    metadata,
    id_column("guild_id", key=True),
    id_column("number", key=True),  # orders the changes of one moment
    Column("changed_at", Double, nullable=False),
    id_column("actor_id", optional=True),  # null once erased, and for a change that the bot made
    Column("subject", Text, nullable=False),
    id_column("target_id", optional=True),
    flag_column("is_role"),
    Column("old_value", JSON),
    Column("new_value", JSON),
    Index("audit_by_time", "guild_id", "changed_at", "number"),
    Index("audit_by_actor", "actor_id"),
)
