"""The tables of cases and of what members are told."""

from typing import Any

from sqlalchemy import (
    JSON,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    Table,
    Text,
    and_,
    false,
    func,
    literal_column,
)

from bot.storage.tables.columns import case_key_columns, flag_column, id_column, metadata


def _card_columns() -> list[Column[Any]]:
    return [
        Column("shown", JSON(none_as_null=True)),  # the files that the card shows
        Column("selected", JSON(none_as_null=True)),  # the pictures that are picked in its menu
    ]


cases = Table(
    "cases",
    metadata,
    *case_key_columns(),
    id_column("guild_id"),
    id_column("channel_id"),
    id_column("author_id", optional=True),
    Column("opened_at", Double, nullable=False),
    Column("findings", JSON, nullable=False),
    Column("removal", Text),
    Column("timeout", Text),
    Column("timeout_until", Double),
    Column("decision", Text),
    id_column("decided_by", optional=True),
    id_column("card_channel_id", optional=True),
    id_column("card_id", optional=True),
    Column("posting_since", Double),  # a card may have gone out since then without its ID being saved
    Column("revision", Integer, nullable=False),
    Column("revision_shown", Integer, nullable=False),
    Column("posted_at", Double),
    Column("posted_as", Text),
    id_column("incident_id", optional=True),
    id_column("timed_out_id", optional=True),
    Column("reports", Integer, nullable=False, server_default="0"),
    Column("appealed_at", Double),
    Column("appeal_reason", Text),
    flag_column("appeal_announced"),
    flag_column("appeal_answered"),
    Column("author", JSON(none_as_null=True)),
    Column("place", JSON(none_as_null=True)),
    Column("decision_id", Integer),
    Column("appeal_language", Text),  # of the Discord app that the appeal came from
    Column("picture_count", Integer, nullable=False, server_default="1"),
    flag_column("edited_out"),  # it follows from `findings`, and is here for queries
    Column("thread_removal", Text),
    Column("set_aside_until", Double),  # its card could not be posted, and is not tried again before then
    *_card_columns(),
    Index("cases_by_incident", "incident_id"),
    Index("cases_by_server", "guild_id", "opened_at"),
    Index("cases_by_decision", "guild_id", "decision_id"),
    Index("cases_by_author", "author_id", "guild_id", "opened_at"),
)
stale_case = cases.c.revision_shown < cases.c.revision
Index("cases_stale", *cases.c["guild_id", "message_id"], sqlite_where=stale_case, postgresql_where=stale_case)
# SQLite uses a partial index only for a query with the very same condition, so this one has no bound values.
_withdrawn = func.coalesce(cases.c.removal, literal_column("''")) == literal_column("'needless'")
undecided_case = and_(cases.c.decision.is_(None), ~cases.c.edited_out, ~_withdrawn)
Index(
    "cases_undecided",
    *cases.c["guild_id", "opened_at", "message_id", "number"],
    sqlite_where=undecided_case,
    postgresql_where=undecided_case,
)
waiting_appeal = and_(cases.c.appealed_at.is_not(None), ~cases.c.appeal_answered)
Index(
    "cases_appealed", *cases.c["guild_id", "appealed_at"], sqlite_where=waiting_appeal, postgresql_where=waiting_appeal
)

incidents = Table(
    "incidents",
    metadata,
    id_column("id", key=True),
    id_column("guild_id"),
    Column("opened_at", Double, nullable=False),
    id_column("card_channel_id", optional=True),
    id_column("card_id", optional=True),
    Column("posting_since", Double),
    *_card_columns(),
)

reporters = Table(
    "reporters",
    metadata,
    *case_key_columns(),
    id_column("user_id", key=True),
    id_column("guild_id"),
    Column("reported_at", Double, nullable=False),
    Column("reason", Text),
    Index("reporters_by_person", "user_id"),
)

# Direct messages about a case: one on its removal, and one on what has become of that since.
notices = Table(
    "notices",
    metadata,
    *case_key_columns(),
    Column("kind", Text, primary_key=True),
    id_column("guild_id"),
    Column("state", Text, nullable=False),
    Column("due_at", Double, nullable=False),
    Column("told", Text),  # the latest answer that its author was given
    Column("told_lifted", Boolean, nullable=False, server_default=false()),  # that their timeout was lifted
    Index("notices_by_state", "state", "guild_id"),
)
