"""The answers that a comparison gives."""

from dataclasses import dataclass
from enum import IntEnum, IntFlag


class Likeness(IntEnum):
    """How sure it is that a picture is a copy of a remembered one."""

    DIFFERENT = 0
    LIKELY = 1  # for a person to decide
    SAME = 2  # sure enough to delete with no person looking


class Change(IntFlag):
    """What was done to a copy, apart from saving, resizing or recolouring it."""

    NONE = 0
    SPOT_HIDDEN = 1  # one small spot differs, which may be a censor's bar or only heavy compression
    REFRAMED = 2  # it is turned, mirrored or cropped, or has something around it
    PART_HIDDEN = 4  # a part of the original is covered, redrawn or cut off

    @property
    def may_hide_something(self) -> bool:
        return bool(self & (Change.SPOT_HIDDEN | Change.PART_HIDDEN))


@dataclass(frozen=True)
class Hit:
    """An entry of an index that a picture is, or may be, a copy of."""

    name: str
    likeness: Likeness
    change: Change = Change.NONE

    @property
    def is_resave(self) -> bool:
        """Whether the picture shows just what the entry's did."""
        return self.likeness is Likeness.SAME and self.change in (Change.NONE, Change.SPOT_HIDDEN)
