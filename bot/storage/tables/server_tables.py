"""The tables of a server's settings."""

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Double,
    Table,
    Text,
)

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
)

exemptions = Table(
    "exemptions",
    metadata,
    id_column("guild_id", key=True),
    Column("kind", Text, primary_key=True),
    id_column("target_id", key=True),
)
