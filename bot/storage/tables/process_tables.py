"""The tables in which a running bot keeps track of itself."""

from sqlalchemy import Column, Double, Table, Text

from bot.storage.tables.columns import id_column, metadata

# Commands that are being answered. A token can only edit its own answer or add to it, and dies after 15 minutes.
open_commands = Table(
    "open_commands",
    metadata,
    id_column("interaction_id", key=True),
    id_column("guild_id"),  # 0 in a DM
    Column("token", Text, nullable=False),
    Column("asked_at", Double, nullable=False),
    Column("locale", Text),  # of the caller's Discord app
)

# Servers that the bot has left. Their data is erased once it has been gone for long enough.
departures = Table("departures", metadata, id_column("guild_id", key=True), Column("left_at", Double, nullable=False))
