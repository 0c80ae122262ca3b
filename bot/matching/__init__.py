"""Whether two pictures are the same one, however it was edited. Everything here blocks, and is safe in threads."""

from bot.matching.art import art_inside
from bot.matching.features import Features, signature_of
from bot.matching.index import MAX_ENTRIES, Index, Shortlist, compare
from bot.matching.likeness import Change, Hit, Likeness
from bot.matching.signature import as_flagged, is_flagged, is_outdated, is_signature, without_flag
from bot.matching.thumbnail_hash import hashes_are_close, thumbnail_hash

__all__ = [
    "MAX_ENTRIES",
    "Change",
    "Features",
    "Hit",
    "Index",
    "Likeness",
    "Shortlist",
    "art_inside",
    "as_flagged",
    "compare",
    "hashes_are_close",
    "is_flagged",
    "is_outdated",
    "is_signature",
    "signature_of",
    "thumbnail_hash",
    "without_flag",
]
