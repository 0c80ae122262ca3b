"""Everything that is kept: IDs, settings, hashes, scores, decisions and appeals. Times are Unix seconds."""

from bot.storage.tables.case_tables import cases, incidents, notices, reporters, stale_case
from bot.storage.tables.columns import metadata
from bot.storage.tables.credit_tables import credit_channels, credit_replies
from bot.storage.tables.mark_tables import blocks, grounds, safe_marks
from bot.storage.tables.process_tables import departures, open_commands
from bot.storage.tables.server_tables import exemptions, servers
from bot.storage.tables.signature_tables import signatures
from bot.storage.tables.upload_tables import gaps, uploads

__all__ = [
    "blocks",
    "cases",
    "credit_channels",
    "credit_replies",
    "departures",
    "exemptions",
    "gaps",
    "grounds",
    "incidents",
    "metadata",
    "notices",
    "open_commands",
    "reporters",
    "safe_marks",
    "servers",
    "signatures",
    "stale_case",
    "uploads",
]
