"""The record of decisions, what each card showed, and what authors were told."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    _add_columns()
    _index_cases()
    _create_tables()
    _note_answers_given()


def _add_columns() -> None:
    new_columns: dict[str, list[sa.Column[Any]]] = {
        "cases": [
            sa.Column("author", sa.JSON),
            sa.Column("place", sa.JSON),
            sa.Column("decision_id", sa.Integer),
            sa.Column("appeal_language", sa.Text),
            sa.Column("picture_count", sa.Integer, nullable=False, server_default="1"),
            sa.Column("edited_out", sa.Boolean, nullable=False, server_default=sa.false()),
            sa.Column("thread_removal", sa.Text),
            sa.Column("set_aside_until", sa.Double),
            sa.Column("shown", sa.JSON),
            sa.Column("selected", sa.JSON),
        ],
        "incidents": [sa.Column("shown", sa.JSON), sa.Column("selected", sa.JSON)],
        "reporters": [sa.Column("reason", sa.Text)],
        "notices": [
            sa.Column("told", sa.Text),
            sa.Column("told_lifted", sa.Boolean, nullable=False, server_default=sa.false()),
        ],
        "safe_marks": [sa.Column("age_restricted", sa.Boolean, nullable=False, server_default=sa.false())],
        "grounds": [
            sa.Column("precedence", sa.Integer, nullable=False, server_default="0"),
            sa.Column("age_restricted", sa.Boolean, nullable=False, server_default=sa.false()),
            sa.Column("decision_id", sa.Integer),
            sa.Column("card_channel_id", sa.BigInteger),
            sa.Column("card_id", sa.BigInteger),
        ],
    }
    for table, columns in new_columns.items():
        for column in columns:
            op.add_column(table, column)


def _index_cases() -> None:
    op.create_index("cases_by_decision", "cases", ["guild_id", "decision_id"])
    op.drop_index("cases_by_author", "cases")
    op.create_index("cases_by_author", "cases", ["author_id", "guild_id", "opened_at"])
    withdrawn = sa.func.coalesce(sa.column("removal"), sa.literal_column("''")) == sa.literal_column("'needless'")
    undecided = sa.and_(sa.column("decision").is_(None), ~sa.column("edited_out", sa.Boolean), ~withdrawn)
    op.create_index(
        "cases_undecided",
        "cases",
        ["guild_id", "opened_at", "message_id", "number"],
        sqlite_where=undecided,
        postgresql_where=undecided,
    )
    appealed = sa.and_(sa.column("appealed_at").is_not(None), ~sa.column("appeal_answered", sa.Boolean))
    op.create_index(
        "cases_appealed", "cases", ["guild_id", "appealed_at"], sqlite_where=appealed, postgresql_where=appealed
    )


def _create_tables() -> None:
    op.create_table(
        "decisions",
        sa.Column("guild_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("message_id", sa.BigInteger, nullable=False),
        sa.Column("number", sa.Integer),
        sa.Column("move", sa.Text, nullable=False),
        sa.Column("decided_by", sa.BigInteger),
        sa.Column("decided_at", sa.Double, nullable=False),
        sa.Column("undoes", sa.Integer),
    )
    op.create_index("decisions_by_time", "decisions", ["guild_id", "decided_at"])
    op.create_table(
        "effects",
        sa.Column("guild_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("decision_id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("position", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("message_id", sa.BigInteger, nullable=False),
        sa.Column("number", sa.Integer, nullable=False),
        sa.Column("sha256", sa.Text),
        sa.Column("earlier_moderator_id", sa.BigInteger),
        sa.Column("before", sa.JSON, nullable=False),
        sa.Column("made_at", sa.Double, nullable=False),
    )
    op.create_table(
        "displaced_imports",
        sa.Column("guild_id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("sha256", sa.Text, primary_key=True),
        sa.Column("fingerprint", sa.LargeBinary, nullable=False),
        sa.Column("added_by", sa.BigInteger),
        sa.Column("added_at", sa.Double, nullable=False),
        sa.Column("import_id", sa.BigInteger, nullable=False),
        sa.Column("displaced_at", sa.Double, nullable=False),
    )


def _note_answers_given() -> None:
    """An appeal that release 0.2 answered must not be answered again."""
    op.execute(
        """
        UPDATE notices SET told = (
            SELECT CASE WHEN cases.decision = 'safe' THEN 'may repost' ELSE 'turned down' END FROM cases
            WHERE cases.message_id = notices.message_id AND cases.number = notices.number AND cases.appeal_answered
        )
        WHERE kind = 'answer' AND state = 'done'
        """
    )
