"""Everything that is kept: IDs, settings, hashes, scores, decisions and appeals. Times are Unix seconds."""

from bot.storage.tables.case_tables import (
    cases,
    incidents,
    notices,
    reporters,
    stale_case,
    undecided_case,
    waiting_appeal,
)
from bot.storage.tables.columns import metadata
from bot.storage.tables.credit_tables import credit_channels, credit_replies
from bot.storage.tables.decision_tables import decisions, effects
from bot.storage.tables.mark_tables import blocks, displaced_imports, grounds, safe_marks
from bot.storage.tables.process_tables import departures, open_commands
from bot.storage.tables.server_tables import audit, exemptions, rules, servers
from bot.storage.tables.signature_tables import signatures
from bot.storage.tables.upload_tables import gaps, uploads

__all__ = [
    "audit",
    "blocks",
    "cases",
    "credit_channels",
    "credit_replies",
    "decisions",
    "departures",
    "displaced_imports",
    "effects",
    "exemptions",
    "gaps",
    "grounds",
    "incidents",
    "metadata",
    "notices",
    "open_commands",
    "reporters",
    "rules",
    "safe_marks",
    "servers",
    "signatures",
    "stale_case",
    "undecided_case",
    "uploads",
    "waiting_appeal",
]
