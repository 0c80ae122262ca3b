"""The values that every layer speaks of. Enum values are stored, so they never change."""

from bot.domain.blocks import Block, entry_name
from bot.domain.cases import Case, Decision, Finding, Reason, Step
from bot.domain.messages import Gap, MessageRef, Tally, Ticket
from bot.domain.servers import Action, Preview, Sensitivity, Server

__all__ = [
    "Action",
    "Block",
    "Case",
    "Decision",
    "Finding",
    "Gap",
    "MessageRef",
    "Preview",
    "Reason",
    "Sensitivity",
    "Server",
    "Step",
    "Tally",
    "Ticket",
    "entry_name",
]
