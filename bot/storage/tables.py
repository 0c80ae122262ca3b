"""Everything that is kept: IDs, settings, hashes, scores and decisions. Times are Unix seconds."""

from sqlalchemy import JSON, BigInteger, Boolean, Column, Double, Index, Integer, LargeBinary, MetaData, Table, Text

metadata = MetaData()


def _id(name: str, *, key: bool = False, optional: bool = False) -> Column[int]:
    return Column(name, BigInteger, primary_key=key, autoincrement=False, nullable=optional)


servers = Table(
    "servers",
    metadata,
    _id("guild_id", key=True),
    _id("log_channel_id", optional=True),
    Column("enabled_at", Double),  # null while scanning is off
    Column("action", Text, nullable=False),
    Column("sensitivity", Text, nullable=False),
    Column("preview", Text, nullable=False),
    Column("lookup", Boolean, nullable=False),
    Column("outage_told", Boolean, nullable=False),
    Column("watched_until", Double),  # every message up to here is in `uploads`
)

exemptions = Table(
    "exemptions",
    metadata,
    _id("guild_id", key=True),
    Column("kind", Text, primary_key=True),
    _id("target_id", key=True),
)

# One row a message with pictures: first its place in the queue, then the record that it was dealt with.
uploads = Table(
    "uploads",
    metadata,
    _id("message_id", key=True),
    _id("guild_id"),
    _id("channel_id"),
    Column("arrived_at", Double, nullable=False),
    Column("state", Text),  # "due", "waiting" for a classifier, or null when done
    Column("revision", Integer, nullable=False),  # goes up with each edit
    Column("attempts", Integer, nullable=False),
    Column("seen", Text, nullable=False),  # the keys of the pictures that are dealt with
    Column("scanned", Integer, nullable=False),
    Column("flagged", Integer, nullable=False),
    Column("not_scanned", Integer, nullable=False),
    Index("uploads_by_server", "guild_id", "arrived_at"),
    Index("uploads_by_age", "arrived_at"),
)
_unfinished = uploads.c.state.is_not(None)
Index(
    "uploads_unfinished",
    *uploads.c["guild_id", "state", "message_id"],
    sqlite_where=_unfinished,
    postgresql_where=_unfinished,
)

cases = Table(
    "cases",
    metadata,
    _id("message_id", key=True),
    _id("guild_id"),
    _id("channel_id"),
    _id("author_id", optional=True),
    Column("opened_at", Double, nullable=False),
    Column("findings", JSON, nullable=False),
    Column("removal", Text),
    Column("timeout", Text),
    Column("timeout_until", Double),
    Column("decision", Text),
    _id("decided_by", optional=True),
    _id("card_channel_id", optional=True),
    _id("card_id", optional=True),
    Column("posting_since", Double),  # a card may have gone out since then without its ID being saved
    Column("revision", Integer, nullable=False),
    Column("revision_shown", Integer, nullable=False),
    Index("cases_by_server", "guild_id", "opened_at"),
    Index("cases_by_author", "author_id", "guild_id"),
)
stale_case = cases.c.revision_shown < cases.c.revision
Index("cases_stale", *cases.c["guild_id", "message_id"], sqlite_where=stale_case, postgresql_where=stale_case)

# Messages that have no case, but a picture that was not scanned.
gaps = Table(
    "gaps",
    metadata,
    _id("message_id", key=True),
    _id("guild_id"),
    _id("channel_id"),
    Column("noticed_at", Double, nullable=False),
    Column("reason", Text, nullable=False),
    _id("notice_id", optional=True),
    Index("gaps_by_notice", "notice_id", "guild_id"),
    Index("gaps_by_server", "guild_id", "notice_id"),
)

blocks = Table(
    "blocks",
    metadata,
    _id("guild_id", key=True),
    Column("sha256", Text, primary_key=True),
    Column("fingerprint", LargeBinary, nullable=False),
    _id("message_id"),
    _id("added_by", optional=True),
    Column("added_at", Double, nullable=False),
)

safe_marks = Table(
    "safe_marks",
    metadata,
    _id("guild_id", key=True),
    Column("sha256", Text, primary_key=True),
    _id("message_id"),
)

credit_channels = Table("credit_channels", metadata, _id("guild_id", key=True), _id("channel_id", key=True))

credit_replies = Table(
    "credit_replies",
    metadata,
    _id("message_id", key=True),
    _id("guild_id"),
    _id("reply_id"),
    Column("posted_at", Double, nullable=False),
)

# Commands that are being answered. A token can only edit its own answer or add to it, and dies after 15 minutes.
open_commands = Table(
    "open_commands",
    metadata,
    _id("interaction_id", key=True),
    _id("guild_id"),  # 0 in a DM
    Column("token", Text, nullable=False),
    Column("asked_at", Double, nullable=False),
)

departures = Table("departures", metadata, _id("guild_id", key=True), Column("left_at", Double, nullable=False))
