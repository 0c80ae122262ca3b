"""The answers that a comparison gives."""

from dataclasses import dataclass
from enum import IntEnum


class Likeness(IntEnum):
    DIFFERENT = 0
    LIKELY = 1  # for a person to decide
    SAME = 2  # sure enough to delete with no person looking


@dataclass(frozen=True)
class Hit:
    name: str
    likeness: Likeness
