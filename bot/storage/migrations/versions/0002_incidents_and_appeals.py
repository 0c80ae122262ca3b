"""Several cases a message, incidents, appeals, members' reports, and the grounds of each block and safe mark."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _key(name: str, kind: Any = sa.BigInteger, **more: Any) -> sa.Column[Any]:
    return sa.Column(name, kind, primary_key=True, autoincrement=False, **more)


def _case_key() -> list[sa.Column[Any]]:
    return [_key("message_id"), _key("number", sa.Integer, server_default="0")]


def _required(kind: Any, *names: str, default: Any = None) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False, server_default=default) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def upgrade() -> None:
    for column in (
        *_required(sa.Text, "spam", default="report"),
        *_required(sa.Boolean, "notify", "clearing_due", default=sa.false()),
        sa.Column("ping_role_id", sa.BigInteger),
        sa.Column("pinged_at", sa.Double),
        sa.Column("resumed", sa.JSON),
    ):
        op.add_column("servers", column)
    op.add_column("blocks", sa.Column("import_id", sa.BigInteger))
    _rebuild_cases()
    _create_tables()
    _fill_grounds()


def _rebuild_cases() -> None:
    """The primary key gains a column, which SQLite cannot do in place."""
    bind = op.get_bind()
    old = sa.Table("cases", sa.MetaData(), autoload_with=bind)
    new = op.create_table(
        "numbered_cases",
        *_case_key(),
        *_required(sa.BigInteger, "guild_id", "channel_id"),
        *_optional(sa.BigInteger, "author_id", "decided_by", "card_channel_id", "card_id"),
        *_optional(sa.BigInteger, "incident_id", "timed_out_id"),
        *_required(sa.Double, "opened_at"),
        *_optional(sa.Double, "timeout_until", "posting_since", "posted_at", "appealed_at"),
        *_required(sa.JSON, "findings"),
        *_optional(sa.Text, "removal", "timeout", "decision", "posted_as", "appeal_reason"),
        *_required(sa.Integer, "revision", "revision_shown"),
        *_required(sa.Integer, "reports", default="0"),
        *_required(sa.Boolean, "appeal_announced", "appeal_answered", default=sa.false()),
    )
    bind.execute(new.insert().from_select(old.c.keys(), old.select()))
    op.drop_table("cases")
    op.rename_table("numbered_cases", "cases")
    op.create_index("cases_by_server", "cases", ["guild_id", "opened_at"])
    op.create_index("cases_by_author", "cases", ["author_id", "guild_id"])
    op.create_index("cases_by_incident", "cases", ["incident_id"])
    stale = sa.text("revision_shown < revision")
    op.create_index("cases_stale", "cases", ["guild_id", "message_id"], sqlite_where=stale, postgresql_where=stale)


def _create_tables() -> None:
    op.create_table(
        "incidents",
        _key("id"),
        *_required(sa.BigInteger, "guild_id"),
        *_required(sa.Double, "opened_at"),
        *_optional(sa.BigInteger, "card_channel_id", "card_id"),
        *_optional(sa.Double, "posting_since"),
    )
    op.create_table(
        "reporters",
        *_case_key(),
        _key("user_id"),
        *_required(sa.BigInteger, "guild_id"),
        *_required(sa.Double, "reported_at"),
    )
    op.create_index("reporters_by_person", "reporters", ["user_id"])
    op.create_table(
        "notices",
        *_case_key(),
        _key("kind", sa.Text),
        *_required(sa.BigInteger, "guild_id"),
        *_required(sa.Text, "state"),
        *_required(sa.Double, "due_at"),
    )
    op.create_index("notices_by_state", "notices", ["state", "guild_id"])
    op.create_table(
        "descriptions",
        _key("guild_id"),
        _key("sha256", sa.Text),
        *_required(sa.LargeBinary, "data"),
        *_required(sa.Double, "described_at"),
    )
    op.create_index("descriptions_by_age", "descriptions", ["described_at"])
    op.create_table(
        "grounds",
        *_case_key(),
        _key("sha256", sa.Text),
        _key("decision", sa.Text),
        *_required(sa.BigInteger, "guild_id"),
        *_optional(sa.BigInteger, "decided_by"),
        *_required(sa.Double, "decided_at"),
    )
    op.create_index("grounds_by_picture", "grounds", ["guild_id", "sha256"])


def _fill_grounds() -> None:
    """A mark named only the first message that made it. The cases that made it again are its grounds too."""
    bind, tables = op.get_bind(), sa.MetaData()
    tables.reflect(bind, only=["blocks", "safe_marks", "cases", "grounds"])
    blocks, safe, cases, grounds = (tables.tables[name] for name in ("blocks", "safe_marks", "cases", "grounds"))
    found: dict[tuple[int, int, str, str], tuple[int | None, float]] = {}
    for row in bind.execute(sa.select(*blocks.c["guild_id", "message_id", "sha256", "added_by", "added_at"])):
        found[row.guild_id, row.message_id, row.sha256, "blocked"] = row.added_by, row.added_at
    for row in bind.execute(safe.select()):
        found[row.guild_id, row.message_id, row.sha256, "safe"] = None, 0
    standing = {(guild_id, sha256, decision) for guild_id, _, sha256, decision in found}
    for row in bind.execute(cases.select().where(cases.c.decision.in_(["blocked", "safe"]))):
        for finding in row.findings:
            if (row.guild_id, sha256 := finding.get("sha256"), row.decision) in standing:
                found.setdefault((row.guild_id, row.message_id, sha256, row.decision), (row.decided_by, row.opened_at))
    names = ("guild_id", "message_id", "sha256", "decision", "decided_by", "decided_at")
    if found:
        bind.execute(grounds.insert(), [dict(zip(names, key + value, strict=True)) for key, value in found.items()])
