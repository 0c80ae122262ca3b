"""The first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def _key(name: str, kind: Any = sa.BigInteger) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _partial_index(name: str, table: str, columns: list[str], where: str) -> None:
    op.create_index(name, table, columns, sqlite_where=sa.text(where), postgresql_where=sa.text(where))


def upgrade() -> None:
    op.create_table(
        "servers",
        _key("guild_id"),
        *_optional(sa.BigInteger, "log_channel_id"),
        *_required(sa.Text, "action", "sensitivity", "preview"),
        *_required(sa.Boolean, "lookup", "outage_told"),
        *_optional(sa.Double, "enabled_at", "watched_until"),
    )
    op.create_table("exemptions", _key("guild_id"), _key("kind", sa.Text), _key("target_id"))
    op.create_table(
        "uploads",
        _key("message_id"),
        *_required(sa.BigInteger, "guild_id", "channel_id"),
        *_required(sa.Double, "arrived_at"),
        *_optional(sa.Text, "state"),
        *_required(sa.Text, "seen"),
        *_required(sa.Integer, "revision", "attempts", "scanned", "flagged", "not_scanned"),
    )
    op.create_index("uploads_by_server", "uploads", ["guild_id", "arrived_at"])
    op.create_index("uploads_by_age", "uploads", ["arrived_at"])
    _partial_index("uploads_unfinished", "uploads", ["guild_id", "state", "message_id"], "state IS NOT NULL")
    op.create_table(
        "cases",
        _key("message_id"),
        *_required(sa.BigInteger, "guild_id", "channel_id"),
        *_optional(sa.BigInteger, "author_id", "decided_by", "card_channel_id", "card_id"),
        *_required(sa.Double, "opened_at"),
        *_optional(sa.Double, "timeout_until", "posting_since"),
        *_required(sa.JSON, "findings"),
        *_optional(sa.Text, "removal", "timeout", "decision"),
        *_required(sa.Integer, "revision", "revision_shown"),
    )
    op.create_index("cases_by_server", "cases", ["guild_id", "opened_at"])
    op.create_index("cases_by_author", "cases", ["author_id", "guild_id"])
    _partial_index("cases_stale", "cases", ["guild_id", "message_id"], "revision_shown < revision")
    op.create_table(
        "gaps",
        _key("message_id"),
        *_required(sa.BigInteger, "guild_id", "channel_id"),
        *_required(sa.Double, "noticed_at"),
        *_required(sa.Text, "reason"),
        *_optional(sa.BigInteger, "notice_id"),
    )
    op.create_index("gaps_by_notice", "gaps", ["notice_id", "guild_id"])
    op.create_index("gaps_by_server", "gaps", ["guild_id", "notice_id"])
    op.create_table(
        "blocks",
        _key("guild_id"),
        _key("sha256", sa.Text),
        *_required(sa.LargeBinary, "fingerprint"),
        *_required(sa.BigInteger, "message_id"),
        *_optional(sa.BigInteger, "added_by"),
        *_required(sa.Double, "added_at"),
    )
    op.create_table("safe_marks", _key("guild_id"), _key("sha256", sa.Text), *_required(sa.BigInteger, "message_id"))
    op.create_table("credit_channels", _key("guild_id"), _key("channel_id"))
    op.create_table(
        "credit_replies",
        _key("message_id"),
        *_required(sa.BigInteger, "guild_id", "reply_id"),
        *_required(sa.Double, "posted_at"),
    )
    op.create_table("departures", _key("guild_id"), *_required(sa.Double, "left_at"))
    op.create_table(
        "open_commands",
        _key("interaction_id"),
        *_required(sa.BigInteger, "guild_id"),
        *_required(sa.Text, "token"),
        *_required(sa.Double, "asked_at"),
    )
