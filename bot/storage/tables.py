"""Everything that is kept: IDs, settings, hashes, scores, decisions and appeals. Times are Unix seconds."""

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    Double,
    Index,
    Integer,
    LargeBinary,
    MetaData,
    Table,
    Text,
    false,
)

metadata = MetaData()


def _id(name: str, *, key: bool = False, optional: bool = False) -> Column[int]:
    return Column(name, BigInteger, primary_key=key, autoincrement=False, nullable=optional)


def _flag(name: str) -> Column[bool]:
    return Column(name, Boolean, nullable=False, server_default=false())


def _case_key() -> tuple[Column[int], Column[int]]:
    number = Column("number", Integer, primary_key=True, autoincrement=False, server_default="0")
    return _id("message_id", key=True), number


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
    Column("spam", Text, nullable=False, server_default="report"),
    _flag("notify"),
    _id("ping_role_id", optional=True),
    Column("pinged_at", Double),
    Column("resumed", JSON),
    _flag("clearing_due"),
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
    *_case_key(),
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
    Column("posted_at", Double),
    Column("posted_as", Text),
    _id("incident_id", optional=True),
    _id("timed_out_id", optional=True),
    Column("reports", Integer, nullable=False, server_default="0"),
    Column("appealed_at", Double),
    Column("appeal_reason", Text),
    _flag("appeal_announced"),
    _flag("appeal_answered"),
    Index("cases_by_incident", "incident_id"),
    Index("cases_by_server", "guild_id", "opened_at"),
    Index("cases_by_author", "author_id", "guild_id"),
)
stale_case = cases.c.revision_shown < cases.c.revision
Index("cases_stale", *cases.c["guild_id", "message_id"], sqlite_where=stale_case, postgresql_where=stale_case)

incidents = Table(
    "incidents",
    metadata,
    _id("id", key=True),
    _id("guild_id"),
    Column("opened_at", Double, nullable=False),
    _id("card_channel_id", optional=True),
    _id("card_id", optional=True),
    Column("posting_since", Double),
)

reporters = Table(
    "reporters",
    metadata,
    *_case_key(),
    _id("user_id", key=True),
    _id("guild_id"),
    Column("reported_at", Double, nullable=False),
    Index("reporters_by_person", "user_id"),
)

# Direct messages about a case: one on its removal, and one on the answer to its appeal.
notices = Table(
    "notices",
    metadata,
    *_case_key(),
    Column("kind", Text, primary_key=True),
    _id("guild_id"),
    Column("state", Text, nullable=False),
    Column("due_at", Double, nullable=False),
    Index("notices_by_state", "state", "guild_id"),
)

# What a case's pictures can be blocked by, once their files are gone. Empty for a picture that is too flat.
descriptions = Table(
    "descriptions",
    metadata,
    _id("guild_id", key=True),
    Column("sha256", Text, primary_key=True),
    Column("data", LargeBinary, nullable=False),
    Column("described_at", Double, nullable=False),
    Index("descriptions_by_age", "described_at"),
)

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
    Column("fingerprint", LargeBinary, nullable=False),  # a description, release 0.1's hashes, or empty
    _id("message_id"),
    _id("added_by", optional=True),
    Column("added_at", Double, nullable=False),
    _id("import_id", optional=True),
)

safe_marks = Table(
    "safe_marks",
    metadata,
    _id("guild_id", key=True),
    Column("sha256", Text, primary_key=True),
    _id("message_id"),
)

# Which cases each block or safe mark rests on. It stands until the last of them is undone.
grounds = Table(
    "grounds",
    metadata,
    *_case_key(),
    Column("sha256", Text, primary_key=True),
    Column("decision", Text, primary_key=True),
    _id("guild_id"),
    _id("decided_by", optional=True),
    Column("decided_at", Double, nullable=False),
    Index("grounds_by_picture", "guild_id", "sha256"),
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
