"""Whether two pictures are the same one, however it was edited. Everything here blocks, and is safe in threads."""

from bot.matching.art import art_inside
from bot.matching.features import Features, signature_of
from bot.matching.index import INDEX_MEMORY, MAX_ENTRIES, Index, compare
from bot.matching.likeness import Hit, Likeness
from bot.matching.signature import is_outdated, is_signature
from bot.matching.thumbnail_hash import hashes_are_close, thumbnail_hash

__all__ = [
    "INDEX_MEMORY",
    "MAX_ENTRIES",
    "Features",
    "Hit",
    "Index",
    "Likeness",
    "art_inside",
    "compare",
    "hashes_are_close",
    "is_outdated",
    "is_signature",
    "signature_of",
    "thumbnail_hash",
]
