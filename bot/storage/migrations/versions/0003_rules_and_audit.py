"""Rules for a channel or a role, more settings, and the audit log."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("servers", sa.Column("language", sa.Text))
    op.add_column("servers", sa.Column("timeout_seconds", sa.Integer, nullable=False, server_default="600"))
    op.add_column("servers", sa.Column("trap_channel_id", sa.BigInteger))
    op.create_table(
        "rules",
        sa.Column("guild_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("target_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("is_role", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("sensitivity", sa.Text),
        sa.Column("action", sa.Text),
        sa.Column("spam", sa.Text),
    )
    op.create_table(
        "audit",
        sa.Column("guild_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("number", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("changed_at", sa.Double, nullable=False),
        sa.Column("actor_id", sa.BigInteger),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("target_id", sa.BigInteger),
        sa.Column("is_role", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("old_value", sa.JSON),
        sa.Column("new_value", sa.JSON),
    )
    op.create_index("audit_by_time", "audit", ["guild_id", "changed_at", "number"])
    op.create_index("audit_by_actor", "audit", ["actor_id"])
