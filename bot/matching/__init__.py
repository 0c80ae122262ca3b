"""Whether two pictures are the same one, however it was edited. Everything here blocks, and is safe in threads."""

from bot.matching.art import art_inside
from bot.matching.description import is_description, is_outdated
from bot.matching.index import INDEX_MEMORY, MOST_ENTRIES, Index, compare
from bot.matching.likeness import Hit, Likeness
from bot.matching.probe import Probe, describe
from bot.matching.signs import near, sign

__all__ = [
    "INDEX_MEMORY",
    "MOST_ENTRIES",
    "Hit",
    "Index",
    "Likeness",
    "Probe",
    "art_inside",
    "compare",
    "describe",
    "is_description",
    "is_outdated",
    "near",
    "sign",
]
