"""Scans that are tried again, and how far each channel has been read."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("uploads", sa.Column("updated_at", sa.Double))
    op.add_column("uploads", sa.Column("retries", sa.Integer, nullable=False, server_default="0"))
    op.add_column("uploads", sa.Column("retry_at", sa.Double))
    op.add_column("uploads", sa.Column("scanned_at", sa.Double))
    op.add_column("uploads", sa.Column("sensitivity", sa.Text))
    op.add_column("uploads", sa.Column("author_id", sa.BigInteger))
    op.add_column("uploads", sa.Column("posted_as", sa.Text))
    op.add_column("gaps", sa.Column("cause", sa.JSON))
    op.add_column("gaps", sa.Column("status", sa.Text, nullable=False, server_default="final"))
    op.add_column("gaps", sa.Column("status_shown", sa.Text, nullable=False, server_default="final"))
    op.create_table(
        "known_messages",
        sa.Column("guild_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("message_ids", sa.JSON, nullable=False),
    )
