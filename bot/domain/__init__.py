"""The values that every layer speaks of. Enum values are stored, so they never change."""

from bot.domain.blocks import Block, entry_name
from bot.domain.cases import Appeal, Case, Decision, Finding, Incident, Reason, Step
from bot.domain.messages import Gap, MessageRef, Tally, Ticket
from bot.domain.servers import Action, Preview, Sensitivity, Server, Spam

__all__ = [
    "Action",
    "Appeal",
    "Block",
    "Case",
    "Decision",
    "Finding",
    "Gap",
    "Incident",
    "MessageRef",
    "Preview",
    "Reason",
    "Sensitivity",
    "Server",
    "Spam",
    "Step",
    "Tally",
    "Ticket",
    "entry_name",
]
