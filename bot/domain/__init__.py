"""The values that every layer speaks of. Enum values are stored, so they never change."""

from bot.domain.blocks import Block, SafeMark, entry_name
from bot.domain.cases import (
    Answer,
    Appeal,
    Author,
    Case,
    Decision,
    Finding,
    Incident,
    Place,
    Reason,
    RuleTarget,
    Step,
    Told,
)
from bot.domain.decisions import CardKey, DecisionRecord, Effect, EffectKind, Move
from bot.domain.messages import Gap, GapStatus, MessageRef, Tally, Ticket
from bot.domain.servers import Action, Preview, Rule, RuleSensitivity, Sensitivity, Server, Spam

__all__ = [
    "Action",
    "Answer",
    "Appeal",
    "Author",
    "Block",
    "CardKey",
    "Case",
    "Decision",
    "DecisionRecord",
    "Effect",
    "EffectKind",
    "Finding",
    "Gap",
    "GapStatus",
    "Incident",
    "MessageRef",
    "Move",
    "Place",
    "Preview",
    "Reason",
    "Rule",
    "RuleSensitivity",
    "RuleTarget",
    "SafeMark",
    "Sensitivity",
    "Server",
    "Spam",
    "Step",
    "Tally",
    "Ticket",
    "Told",
    "entry_name",
]
