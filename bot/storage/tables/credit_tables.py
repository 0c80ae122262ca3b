"""The tables of automatic credit."""

from sqlalchemy import Column, Double, Table

from bot.storage.tables.columns import id_column, metadata

credit_channels = Table("credit_channels", metadata, id_column("guild_id", key=True), id_column("channel_id", key=True))

credit_replies = Table(
    "credit_replies",
    metadata,
    id_column("message_id", key=True),
    id_column("guild_id"),
    id_column("reply_id"),
    Column("posted_at", Double, nullable=False),
)
